"""The modules that a script imports, offered for one run alone."""

import contextlib
import sys
from collections.abc import Iterator, Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from rlss_hw.crazyswarm import trajectory
from rlss_hw.crazyswarm.clock import TimeHelper
from rlss_hw.crazyswarm.crazyflie import Crazyflie
from rlss_hw.crazyswarm.refusal import refuse
from rlss_hw.crazyswarm.server import CrazyflieServer, Crazyswarm

_PACKAGES = ("crazyflie_py", "pycrazyswarm")
_ROS = ("rclpy", "rospy", "rospkg", "tf", "tf2_ros", "tf_transformations", "crazyswarm", "crazyflie_driver")
_ROS_ENDINGS = ("_msgs", "_srvs", "_interfaces")
_TRAJECTORY = {
    n: getattr(trajectory, n) for n in ("Polynomial", "Polynomial4D", "Trajectory", "TrajectoryOutput")
}


class _RosName(type):
    """Many scripts import ROS and never use it, so only a use is refused."""

    def __getattr__(cls, name: str) -> type:
        if name.startswith("__"):
            raise AttributeError(name)
        return _RosName(f"{cls.__name__}.{name}", (), {})

    def __call__(cls, *_: object, **__: object) -> None:
        refuse(
            cls.__mro__[-2].__name__,
            "there is no ROS here. Read a drone with `position`, or use `rlss_hw.Swarm`",
        )


class _Finder(MetaPathFinder, Loader):
    def __init__(self, swarm: Crazyswarm) -> None:
        classes = {"Crazyflie": Crazyflie, "CrazyflieServer": CrazyflieServer, "TimeHelper": TimeHelper}
        top: dict[str, Any] = {"Crazyswarm": lambda *_, **__: swarm}  # the config says which drones there are
        parts = {"": top, ".crazyswarm_py": top, ".crazyflie": classes, ".uav_trajectory": _TRAJECTORY}
        self._offered = {package + part: names for package in _PACKAGES for part, names in parts.items()}
        self._offered["uav_trajectory"] = _TRAJECTORY

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        root = name.partition(".")[0]
        is_ours = root in _PACKAGES or root in _ROS or root.endswith(_ROS_ENDINGS)
        is_spare = name == "uav_trajectory" and not PathFinder.find_spec(name)
        return ModuleSpec(name, self, is_package=True) if is_ours or is_spare else None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        if names := self._offered.get(name):
            vars(module).update(names, __all__=list(names))
        elif name.startswith(_PACKAGES):
            refuse(name, "docs/crazyswarm.md lists what is")
        else:
            vars(module)["__getattr__"] = lambda member: getattr(_RosName(name, (), {}), member)


@contextlib.contextmanager
def offering(swarm: Crazyswarm) -> Iterator[None]:
    """Ahead of any real Crazyswarm or ROS, which would fly the drones past the station."""
    finder = _Finder(swarm)
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        for name, module in list(sys.modules.items()):
            if getattr(getattr(module, "__spec__", None), "loader", None) is finder:
                del sys.modules[name]
