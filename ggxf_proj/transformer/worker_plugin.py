"""Delivery of a bundle to each worker of a ``distributed`` cluster, once, late joiners too."""

from typing import Any

from distributed import WorkerPlugin

from ggxf_proj.transformer.parcel import Parcel


class Delivery(WorkerPlugin):  # type: ignore[misc]
    """Unpickling the parcel on the worker is all the work."""

    def __init__(self, parcel: Parcel) -> None:
        self.parcel = parcel


def deliver(client: Any, parcel: Parcel) -> None:
    name = f"ggxf-proj-{parcel.key}"
    if not client.get_metadata(name, default=False):
        client.register_plugin(Delivery(parcel), name=name)
        client.set_metadata(name, True)
