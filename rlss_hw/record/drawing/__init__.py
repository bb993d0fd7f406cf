"""Shapes for anything that draws."""
