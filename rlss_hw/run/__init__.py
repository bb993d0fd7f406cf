"""Drives the flight logic from a lab, the simulator or a log."""
