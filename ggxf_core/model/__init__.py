"""A GGXF file as values: its groups, its grids and where their nodes lie."""
