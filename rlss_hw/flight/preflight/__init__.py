"""From switched on to ready for takeoff."""
