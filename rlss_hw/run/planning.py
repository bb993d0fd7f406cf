"""Runs the planner so that whatever goes wrong in it is an answer, not a crash."""

from rlss_hw.planner.swarm import BREAKDOWN, Outcome, Outcomes, Snapshot, SwarmPlanner


def answer(planner: SwarmPlanner, snapshot: Snapshot) -> Outcomes:
    try:
        return planner.plan(snapshot)
    except Exception as error:  # the drones are safe on their legs, and the supervisor decides what follows
        failure = f"{BREAKDOWN}: it raised {type(error).__name__}: {error}"
        return Outcomes(snapshot.number, [Outcome(task.drone, None, failure) for task in snapshot.tasks])
