"""Motion capture: sources, the frame transform and the plausibility filter."""
