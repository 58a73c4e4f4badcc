"""Coordinate reference systems: their axes, their datums, and conversions on one datum."""
