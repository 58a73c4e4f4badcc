"""The master files of PROJ's deformation models."""

from converters.importers.formats.defmodel.reader import read, recognises

__all__ = ["read", "recognises"]
