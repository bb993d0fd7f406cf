"""The planner's process, with each round made to burn its core for 40 ms first. For `bench_latency`."""

import sys
import time

from rlss_hw.planner.swarm import SwarmPlanner
from rlss_hw.run.live.planner_process import serve

if __name__ == "__main__":
    plan = SwarmPlanner.plan

    def hog(planner, snapshot):
        until = time.monotonic() + 0.04
        while time.monotonic() < until:
            pass
        return plan(planner, snapshot)

    SwarmPlanner.plan = hog
    serve(int(sys.argv[1]))
