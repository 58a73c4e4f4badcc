"""A GGXF file opened for its values and its description."""
