"""Drones' poses from a cloud of unlabelled markers. Only flights that track markers compile its kernels."""
