"""Turns what a config names into what it means. Each step fills in a draft of plain values."""
