"""A pipeline in plain words."""
