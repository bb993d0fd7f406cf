"""Priorities on a radio, most urgent first. Poses go between START and REPLY."""

STOP, WATCHDOG, START, REPLY, WRITE, POLL, IDLE = range(7)

NEVER = float("inf")
FRUITLESS = 4  # empty acks in a row after which an awaited reply is polled for at leisure
LEISURE = 0.003  # s between those polls
