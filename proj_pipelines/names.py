"""Names that are safe in PROJ strings, file systems and shells."""

import hashlib
import re
import unicodedata
from itertools import pairwise

from ggxf_core.model.dataset import Dataset, Group


def safe_name(text: str) -> str:
    """ASCII letters, digits, dots, hyphens and underscores. A digest stands for other scripts.

    >>> safe_name("Géoïde 2020, v1+"), safe_name("../x"), safe_name("ジオイド")
    ('Geoide_2020_v1', 'x', 'model_0a394f9f')
    """
    decomposed = unicodedata.normalize("NFKD", text)
    letters = "".join(c for c in decomposed if not unicodedata.combining(c))
    name = re.sub(r"[^A-Za-z0-9_.-]+|\.{2,}", "_", letters).strip("._-")
    if len(name) > 80 or any(c.isalnum() and not c.isascii() for c in letters) or not name:
        digest = hashlib.sha256(text.encode("utf-8", "replace")).hexdigest()[:8]
        return f"{name[:70] or 'model'}_{digest}"
    return name


def group_labels(dataset: Dataset) -> dict[Group, str]:
    """Each group's part of a file name, distinct even where case is ignored."""
    if len(dataset.groups) == 1:
        return {dataset.groups[0]: ""}
    names = [safe_name(group.name) for group in dataset.groups]
    lower = sorted(f"{name.lower()}_" for name in names)
    reserved = tuple("extent zero identity converged eastward northward target inverse".split())
    clash = any(b.startswith(a) for a, b in pairwise(lower))
    if clash or any(name.startswith(reserved) for name in lower):
        names = [f"{number}-{name}" for number, name in enumerate(names, start=1)]
    return dict(zip(dataset.groups, names, strict=True))
