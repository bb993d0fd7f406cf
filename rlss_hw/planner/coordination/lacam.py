"""LaCAM (Okumura, 2023): a depth-first search over configurations, whose successors PIBT proposes.

Each time it returns to a configuration it fixes the next node of more drones, so that in the end it tries
every successor. Given time, it therefore finds a solution whenever the roadmap has one.
"""

from collections import deque
from collections.abc import Generator
from dataclasses import dataclass, field

import numpy as np

from rlss_hw.geometry.kernel import Array, Indices
from rlss_hw.planner.coordination.pibt import Instance, step

Move = tuple[int, int]  # a drone, and the node that it goes to
_NOISE, _BIAS = 0.1, 0.5  # of the pitch: what breaks ties, and what a push costs
_SHORT, _RESTARTS = 40, 200  # steps of a short search; and how many, times the drones


@dataclass(eq=False)
class _Node:
    configuration: Indices
    parent: "_Node | None"
    moved: Indices
    priorities: Array
    constraints: deque[tuple[int, ...]] = field(default_factory=lambda: deque([()]))


def solve(
    instance: Instance,
    starts: Indices,
    goals: Indices,
    pitch: float,
    most_steps: int,
    dice: np.random.Generator,
) -> Generator[int, None, list[Move]]:
    """The moves that bring all to their goals or, after `most_steps`, nearest to them.

    A long search wanders, so the best of several short ones is taken, if that arrives.
    It yields the work of each step.
    """
    tries: list[tuple[float, int, list[Move]]] = []
    for steps in (*[_SHORT] * max(1, _RESTARTS // len(starts)), most_steps):
        if steps == _SHORT or min(tries)[0] > 0:
            badness, moves = yield from _search(instance, starts, goals, pitch, steps, dice)
            tries.append((badness, len(moves), moves))
    return min(tries)[2]


def _search(
    instance: Instance,
    starts: Indices,
    goals: Indices,
    pitch: float,
    most_steps: int,
    dice: np.random.Generator,
) -> Generator[int, None, tuple[float, list[Move]]]:
    drones = np.arange(len(starts))
    left = instance.distances[drones, starts]
    root = best = _Node(starts, None, drones[:0], left / (left.max() + 1))
    stack, explored, least = [root], {starts.tobytes(): root}, _badness(left, pitch)
    while stack and least > 0 and (most_steps := most_steps - 1) > 0:
        node = stack[-1]
        if not node.constraints:
            stack.pop()
            continue
        forced, order = node.constraints.popleft(), np.argsort(-node.priorities, kind="stable")
        if len(forced) < len(order):
            drone = order[len(forced)]
            choices = instance.neighbours[instance.kinds[drone], node.configuration[drone]]
            node.constraints.extend((*forced, v) for v in dice.permutation(choices[choices >= 0]).tolist())
        noise = _NOISE * pitch * dice.random((len(starts), instance.neighbours.shape[2]))
        after, moved = step(
            instance, node.configuration, order, np.array(forced, np.int64), noise, _BIAS * pitch
        )
        yield 10 + len(starts)
        if not len(after):
            continue
        if known := explored.get(after.tobytes()):
            stack += [known] * (known is not node)
            continue
        priorities = np.where(after == goals, node.priorities % 1, node.priorities + 1)
        stack.append(explored.setdefault(after.tobytes(), _Node(after, node, moved, priorities)))
        if (badness := _badness(instance.distances[drones, after], pitch)) < least:
            best, least = stack[-1], badness
    moves: list[Move] = []
    while best.parent:
        moves += [(drone, int(best.configuration[drone])) for drone in best.moved[::-1].tolist()]
        best = best.parent
    return least, moves[::-1]


def _badness(left: Array, pitch: float) -> float:
    """The way left, and three steps more for each drone that is not there."""
    return float(left.sum() + 3 * pitch * np.count_nonzero(left))
