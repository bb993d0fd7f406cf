"""Many seeded dry runs with faults drawn at random, and the smallest config that repeats a bad one."""
