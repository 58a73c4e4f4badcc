"""CF netCDF, and NGS's IFDM2022 files, which resemble it."""

from converters.importers.formats.cf.reader import read, recognises

__all__ = ["read", "recognises"]
