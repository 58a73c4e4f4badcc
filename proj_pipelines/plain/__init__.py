"""Plain bundles: the files that an agency submits to PROJ-data, read by one step."""
