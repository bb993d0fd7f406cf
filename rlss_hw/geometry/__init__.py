"""Bézier curves, convex shapes, separation and the obstacle index."""
