"""Binary formats that are read without GDAL: a header, and then rows of equal length."""
