"""Writers of Geodetic TIFF, deformation-model JSON and CF netCDF."""
