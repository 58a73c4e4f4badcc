"""The master files of PROJ's deformation models."""
