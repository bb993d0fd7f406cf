"""A flight with a person at the keys."""
