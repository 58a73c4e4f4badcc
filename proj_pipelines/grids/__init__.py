"""A model's grids, rearranged and extended so that PROJ reads them as the standard does."""
