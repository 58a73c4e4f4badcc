"""From a GGXF file to a verified bundle, in a folder or in the cache."""
