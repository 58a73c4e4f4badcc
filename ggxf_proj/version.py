"""The release number, read by the build and written into manifests."""

__version__ = "0.3.0"
