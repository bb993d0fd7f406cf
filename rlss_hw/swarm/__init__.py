"""Scripted flights, the same in simulation and in a lab."""

from rlss_hw.swarm.opening import open_swarm
from rlss_hw.swarm.states import DroneState, Event
from rlss_hw.swarm.swarm import Swarm

__all__ = ["DroneState", "Event", "Swarm", "open_swarm"]
