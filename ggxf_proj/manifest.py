"""Where pickles of release 0.1.0 look for the classes of ``bundle/manifest.py``."""

from ggxf_proj.bundle.manifest import End, Manifest, OperationRecord

__all__ = ["End", "Manifest", "OperationRecord"]
