"""Geosoft's Grid eXchange File, revision 3."""

from converters.importers.formats.gxf.reader import read, recognises

__all__ = ["read", "recognises"]
