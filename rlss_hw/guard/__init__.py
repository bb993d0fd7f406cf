"""The guard: every motion passes it on the way to the radio, and it trusts none of them.

It does no I/O, and knows nothing of the planner or the mission.
"""
