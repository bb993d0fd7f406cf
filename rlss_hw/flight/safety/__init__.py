"""Detectors name hazards, one table says what follows, and a monitor checks the airspace."""
