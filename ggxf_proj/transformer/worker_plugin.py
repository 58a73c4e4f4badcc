"""Delivery of a bundle to each worker of a ``distributed`` cluster, once, late joiners too."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from uuid import uuid4

from distributed import WorkerPlugin

from ggxf_proj.transformer.parcel import Parcel


def deliver(client: Any, parcel: Parcel) -> None:
    """For lazy arrays, which may be computed at any time while the cluster lives."""
    name = f"ggxf-proj-{parcel.key}"
    if not client.get_metadata(name, default=False):
        client.register_plugin(_delivery(parcel), name=name)
        client.set_metadata(name, True)


@contextmanager
def delivered(client: Any, parcel: Parcel) -> Iterator[None]:
    """For one run, after which the cluster is as it was."""
    name = f"ggxf-proj-{parcel.key}-{uuid4().hex}"
    try:
        client.register_plugin(_delivery(parcel), name=name)
        yield
    finally:
        with suppress(OSError, ValueError, KeyError):  # The scheduler or a worker may have gone.
            client.unregister_worker_plugin(name)


def _delivery(parcel: Parcel) -> Any:
    # A local class is pickled whole, so that a worker without ggxf-proj can load it, and live.
    class Delivery(WorkerPlugin):  # type: ignore[misc]
        def __init__(self, packed: bytes) -> None:
            self.packed = packed

        def setup(self, worker: Any) -> None:
            with suppress(ImportError, AttributeError):
                pickle.loads(self.packed)  # This puts the bundles in the worker's cache.

    return Delivery(pickle.dumps(parcel))
