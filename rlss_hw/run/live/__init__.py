"""A flight on the wall clock, in processes that are split by what must keep running."""
