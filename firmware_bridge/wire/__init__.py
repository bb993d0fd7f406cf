"""CRTP packets as bytes, header first: built and parsed here, sent elsewhere."""
