"""Fly a ring that turns, put an obstacle in its middle, and cross to the other side.

python examples/formation.py configs/swap4.yaml [--sim]
"""

import math
import sys

from rlss_hw import open_swarm

if len(sys.argv) < 2:
    sys.exit(__doc__)

with open_swarm(sys.argv[1], sim="--sim" in sys.argv) as swarm:
    swarm.takeoff()

    def form_ring(turn: float) -> None:
        for k, name in enumerate(swarm.names):
            angle = turn + 2 * math.pi * k / len(swarm.names)
            swarm.set_goal(name, (1.2 * math.cos(angle), 1.2 * math.sin(angle), 1.0))
        print(f"{swarm.time:.1f} s: all there" if swarm.wait() else "not all got there")

    form_ring(0)
    form_ring(math.pi / 4)
    swarm.add_obstacle("pillar", cylinder={"base": (0, 0, 0), "radius": 0.3, "height": 2})
    form_ring(math.pi / 4 + math.pi)

print(f"{swarm.outcome}; see {swarm.folder / 'report.html'}")
