"""GGXF in netCDF."""
