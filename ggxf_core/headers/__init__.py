"""From the entries of a file's headers to a ``Dataset``."""
