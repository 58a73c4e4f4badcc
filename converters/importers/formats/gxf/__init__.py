"""Geosoft's Grid eXchange File, revision 3."""
