"""Screens. They only show; a flight never waits for one."""
