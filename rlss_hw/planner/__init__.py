"""RLSS, a file a stage."""
