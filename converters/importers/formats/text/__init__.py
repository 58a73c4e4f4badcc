"""Grids as plain text: tables of nodes, ICGEM's .gdf, Gravsoft and NGS ASCII."""

from converters.importers.formats.text.reader import read, recognises

__all__ = ["read", "recognises"]
