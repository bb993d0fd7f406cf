"""Flights on a virtual clock."""
