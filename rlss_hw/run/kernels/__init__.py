"""Getting the compiled code ready before a flight."""
