from rlss_hw.cli import main

if __name__ == "__main__":
    main(prog_name="rlss-hw")
