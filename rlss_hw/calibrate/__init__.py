"""Guided measurements of a lab. A module a kind holds the dialogue, and `fit` the mathematics."""
