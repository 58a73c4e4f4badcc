"""The files that PROJ needs for one model, on disk."""

from ggxf_proj.bundle.bundle import Bundle

__all__ = ["Bundle"]  # Pickles of release 0.1.0 look for it here.
