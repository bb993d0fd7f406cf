"""Flights run again from their logs."""
