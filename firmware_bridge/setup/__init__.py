"""Taking a drone from switched on to ready for legs, as scripts that the scheduler steps."""
