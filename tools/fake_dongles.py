"""The `rlss-hw` command, with an emulated lab and its USB dongles inside the relay's process.

python -m tools.fake_dongles CONFIG TRUTH COMMAND...
"""

import os
import sys
from pathlib import Path

from firmware_bridge.devices.crazyradio import CrazyradioLink
from rlss_hw.cli import main
from rlss_hw.config.load import load_config
from rlss_hw.run.live import relay_process, rig
from rlss_hw.run.live.channel import spawn

if __name__ == "__main__":
    if lab_files := os.environ.get("FAKE_DONGLES"):
        from rlss_hw.sim.live.lab import LiveLab

        config, truth = map(Path, lab_files.split(os.pathsep))
        took, transfer = [], CrazyradioLink.transfer

        def timed(link, now, *packet):
            answer = transfer(link, now, *packet)
            took.append(answer[2] - now)
            return answer

        CrazyradioLink.transfer = timed
        with LiveLab(load_config(config), out=truth) as lab:
            relay_process.main(lab.find_devices, is_alone=False)
        print(f"A transfer took {1000 * sum(took) / max(1, len(took)):.2f} ms on average", file=sys.stderr)
    else:
        os.environ |= {
            "FAKE_DONGLES": os.pathsep.join(sys.argv[1:3]),
            "PYTHONPATH": str(Path(__file__).parents[1]),
        }
        rig.spawn = lambda module, *descriptors: spawn("tools.fake_dongles", *descriptors)
        main(sys.argv[3:])
