"""Runs Crazyswarm and Crazyswarm2 scripts: their calls, as a thin layer over `Swarm`."""
