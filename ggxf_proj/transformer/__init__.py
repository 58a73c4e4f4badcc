"""Bundles run by PROJ, alone or in a chain between the user's CRSs."""

from typing import Any


def _restore(*state: Any) -> Any:
    """Pickles of release 0.1.0 name this function."""
    from ggxf_proj.pickles import from_release_0_1

    return from_release_0_1(*state)
