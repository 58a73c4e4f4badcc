"""Bounds on input, well above real use. Input past them is refused before it is loaded."""

GRID_NODES = 4_000_000_000
AXIS_NODES = 1_000_000
MODEL_NODES = 20_000_000_000
GRIDS = 20_000
NESTING = 100
PARAMETERS = 1_000
YAML_DEPTH = 250
YAML_ALIAS_VALUES = 5_000_000
TEXT_GRID_NODES = 100_000_000
GXF_REPEAT = 10_000_000
MAGNITUDE = 1e30
"""A larger number in a header is refused. In a grid it is some flag, and marks a hole."""
LINE_LENGTH = 1_000_000
