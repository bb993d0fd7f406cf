"""A Crazyswarm script that sends every drone through the middle of the room at once.

rlss-hw run examples/crazyswarm_swap.py --config configs/swap4.yaml --sim
"""

from crazyflie_py import Crazyswarm

HEIGHT, CROSSING = 1.0, 6.0  # m, s

swarm = Crazyswarm()
swarm.allcfs.takeoff(targetHeight=HEIGHT, duration=2.0)
swarm.timeHelper.sleep(2.0)
for cf in swarm.allcfs.crazyflies:
    x, y, _ = cf.initialPosition
    cf.goTo([-x, -y, HEIGHT], yaw=0.0, duration=CROSSING)
swarm.timeHelper.sleep(CROSSING)
swarm.allcfs.land(targetHeight=0.04, duration=2.0)
swarm.timeHelper.sleep(2.0)
