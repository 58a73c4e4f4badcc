"""One grid that does the work of a whole chain."""
