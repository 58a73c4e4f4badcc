"""CF netCDF, and NGS's IFDM2022 files, which resemble it."""
