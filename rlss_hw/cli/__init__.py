"""The `rlss-hw` command. Each subcommand is the `command` of the module with its name."""

import importlib

import click

from rlss_hw.cli.output import say
from rlss_hw.errors import RlssError

# Listed here so that --help imports none of them.
COMMANDS = {
    "init": "Write a starter config.",
    "import": "Make a config from a Crazyswarm or Crazyswarm2 fleet file.",
    "validate": "Load a config and everything it names; fly nothing.",
    "schema": "Print the config's JSON Schema, for editors.",
    "scan": "List dongles, the drones that answer and what the tracker sees.",
    "track": "Run the marker tracker over a recorded point cloud.",
    "calibrate": "Measure the lab and write a profile.",
    "check": "Run the preflight checks; fly nothing.",
    "fly": "Fly a mission, in the lab or with --sim.",
    "run": "Run a Crazyswarm or Crazyswarm2 script, without ROS or collisions.",
    "stop": "Stop every motor now.",
    "reboot": "Reboot drones over the radio.",
    "emulate": "Serve emulated drones and motion capture on loopback.",
    "campaign": "Fly a mission many times in simulation, with random faults.",
    "view": "Show a mission or a recorded flight in 3D.",
    "report": "Rebuild a flight's report.html from its log.",
    "replay": "Rerun a flight's inputs and compare the commands.",
    "export": "Write the flown paths as Crazyswarm polynomial CSVs.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = "import_fleet" if cmd_name == "import" else cmd_name
        return importlib.import_module(f"{__name__}.{module}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except RlssError as error:
            say(str(error))
            ctx.exit(error.exit_code)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="rlss-hw")
def main() -> None:
    """Fly Crazyflie swarms with RLSS in a motion-capture lab."""
