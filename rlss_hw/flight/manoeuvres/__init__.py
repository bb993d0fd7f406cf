"""Takeoff, mission and landing, as requests to the airspace."""
