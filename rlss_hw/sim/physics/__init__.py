"""How the drones move, and what their sensors make of it. Kernels over one row for each drone."""
