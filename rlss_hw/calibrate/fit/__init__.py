"""From samples to figures, with no I/O. Data that cannot determine them raise `RefusedError`."""
