"""The files that PROJ needs for one model, on disk."""
