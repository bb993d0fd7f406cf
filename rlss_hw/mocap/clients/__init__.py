"""Clients of the trackers. They run in a child process, and yield a `Sighting` for each frame."""
