"""A user's script: read before anything connects, and run so that any end of it lands the swarm."""

import contextlib
import runpy
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from rlss_hw.config.model import Config
from rlss_hw.crazyswarm.clock import TimeHelper
from rlss_hw.crazyswarm.modules import offering
from rlss_hw.crazyswarm.refusal import NotOffered
from rlss_hw.crazyswarm.server import Button, CrazyflieServer, Crazyswarm
from rlss_hw.errors import InputError, RlssError
from rlss_hw.flight.messages import Operator, Order
from rlss_hw.run.script.flight import SCRIPT, ScriptedFlight
from rlss_hw.swarm import Swarm

_OURS = str(Path(__file__).parents[1])


@dataclass(frozen=True)
class Program:
    path: Path
    arguments: tuple[str, ...]

    @classmethod
    def read(cls, path: Path, arguments: tuple[str, ...]) -> "Program":
        try:
            compile(path.read_bytes(), str(path), "exec", dont_inherit=True)
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}. Name the script's file.") from None
        except (SyntaxError, ValueError) as error:
            line, why = getattr(error, "lineno", 1), getattr(error, "msg", error)
            raise InputError(f"{path}:{line}: is not Python 3: {why}. Correct that line.") from None
        return cls(path, arguments)

    def run(self, config: Config, flight: ScriptedFlight, is_pressed: Callable[[], bool]) -> None:
        swarm = Swarm(config, flight, Path())
        clock = TimeHelper(swarm, flight)
        button, order = Button(clock, is_pressed), Operator(Order.FINISH, SCRIPT)
        try:
            with (
                offering(Crazyswarm(CrazyflieServer(config, swarm, clock), clock, button)),
                self._as_main(clock, button),
            ):
                self._execute()
                clock.await_all()
        except (Exception, NotOffered, SystemExit) as error:
            if not flight.view.result:
                order = Operator(Order.LAND, f"{SCRIPT}'s failure at {self._explain(error)}")
        except KeyboardInterrupt:
            order = Operator(Order.LAND, "Ctrl-C")
        flight.end(order)

    def _execute(self) -> None:
        try:
            runpy.run_path(str(self.path), run_name="__main__")
        except SystemExit as end:
            if end.code:
                raise

    @contextlib.contextmanager
    def _as_main(self, clock: TimeHelper, button: Button) -> Iterator[None]:
        """Its own `time.sleep` and `input` let the flight run too."""
        thread, real_sleep = threading.current_thread(), time.sleep

        def sleep(seconds: float) -> None:
            is_ours = sys._getframe(1).f_code.co_filename.startswith(_OURS)
            is_script = threading.current_thread() is thread and not is_ours
            (clock.sleep if is_script else real_sleep)(seconds)

        def ask(prompt: object = "") -> str:
            print(prompt)
            button.waitUntilButtonPressed()
            return ""

        with (
            mock.patch.object(sys, "argv", [str(self.path), *self.arguments]),
            mock.patch.object(sys, "path", [str(self.path.resolve().parent), *sys.path]),
            mock.patch("time.sleep", sleep),
            mock.patch("builtins.input", ask),
        ):
            yield

    def _explain(self, error: BaseException) -> str:
        """Print what the script's author needs, and return it as one line."""
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if not frame.filename.startswith((_OURS, "<frozen"))]
        beside = [f for f in own if Path(f.filename).resolve().is_relative_to(self.path.resolve().parent)]
        where = f"{Path(beside[-1].filename).name}, line {beside[-1].lineno}" if beside else self.path.name
        if isinstance(error, NotOffered | RlssError):
            return f"{where}: {error}"
        print("".join([*traceback.format_list(own), *traceback.format_exception_only(error)]), end="")
        return f"{where}: {type(error).__name__}: {error}"
