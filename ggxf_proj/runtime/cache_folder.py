"""Where the cache is, and how its entries are named."""

import hashlib
import json
import os
from pathlib import Path


def cache_directory() -> Path:
    """Find the folder in which converted models are kept between runs.

    Returns
    -------
    pathlib.Path
        The folder that ``GGXF_PROJ_CACHE`` names, or else your platform's cache folder for
        ggxf-proj. It need not exist yet.

    Examples
    --------
    >>> import ggxf_proj
    >>> transformer = ggxf_proj.Transformer.from_ggxf("examples/vale-geoid.yaml")
    >>> ggxf_proj.cache_directory().is_dir()
    True
    """
    return Path(os.environ.get("GGXF_PROJ_CACHE") or platform_cache())


def platform_cache() -> Path:
    import platformdirs

    return Path(platformdirs.user_cache_dir("ggxf-proj", False))


def key_of(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]
