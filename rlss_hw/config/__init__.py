"""Users' files in, one checked and self-contained config out."""
