"""Who goes first: a path for each drone, and its place in the order. Safety never rests on it."""
