"""The cells of a text table as numbers, for point files and for tables of nodes."""
