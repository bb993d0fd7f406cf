"""The emulated lab: physics, virtual motion capture and faults."""
