"""The standard's own results: parameter values and coordinate operations."""
