"""Bounds on input, well above real use. Input past them is refused before it is loaded."""

GRID_NODES = 4_000_000_000
"""Far more than a global grid of one arc minute, which has 233 million."""
AXIS_NODES = 1_000_000
MODEL_NODES = 20_000_000_000
GRIDS = 20_000
NESTING = 100
"""Grids are walked by recursion, which must stay within the stack of Python."""
PARAMETERS = 1_000
YAML_DEPTH = 250
"""Each nested grid takes two levels of YAML, so this leaves room for ``NESTING``."""
YAML_ALIAS_VALUES = 5_000_000
"""Aliases of aliases let a few lines expand past any memory."""
TEXT_GRID_NODES = 100_000_000
"""A text grid is held whole in memory, at eight bytes a value."""
GXF_REPEAT = 10_000_000
"""One run in a compressed GXF file, which a few characters can ask for."""
MAGNITUDE = 1e30
"""A larger number in a header is refused. In a grid it is some flag, and marks a hole."""
COORDINATE = 1e12
"""No place on Earth has a larger coordinate in any unit, even millimetres."""
LINE_LENGTH = 1_000_000
"""Characters. A file without line ends is not read whole."""
