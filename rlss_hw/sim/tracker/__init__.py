"""Virtual motion capture."""
