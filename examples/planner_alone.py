"""Two robots trade places round a ball, with the planner alone: no Crazyflie and no config."""

import numpy as np

from rlss_hw import Planner, PlanningError, Robot, Shape

PERIOD = 0.1
robot = Robot(size=(0.3, 0.3, 0.3), max_velocity=1.5, max_acceleration=3)
ball = Shape.ellipsoid(center=(0, 0, 1), radii=(0.4, 0.4, 0.4))
planners = [Planner(robot, low=(-3, -3, 0), high=(3, 3, 2), obstacles=[ball]) for _ in range(2)]
goals = np.array([[2.0, 0, 1], [-2.0, 0, 1]])

legs = [planner.plan(start, start).leg for planner, start in zip(planners, goals[::-1])]
ages = [0.0, 0.0]  # how long each has been on its leg
for _ in range(100):
    claims = [planner.claim(leg.remaining(age)) for planner, leg, age in zip(planners, legs, ages)]
    for k, planner in enumerate(planners):
        try:
            legs[k], ages[k] = (
                planner.plan(legs[k].state(ages[k]), goals[k], [claims[1 - k]], claims[k]).leg,
                0,
            )
        except PlanningError as error:
            print(f"robot {k} stays on its leg: {error}")
        ages[k] += PERIOD

for k, leg in enumerate(legs):
    print(f"robot {k} is {np.linalg.norm(leg.end - goals[k]):.2f} m from its goal")
