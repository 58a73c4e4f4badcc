"""Pickled transformers. Pickles name this module and ``load_transformer``, so neither may move.

A pickle holds only plain values: where each model is, and what the user asked of the chain. The
chain is joined again as it loads, so that no class of ours is part of the format.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pyproj import proj_version_str

from ggxf_core.errors import GgxfError
from ggxf_core.location import FileLocation
from ggxf_proj.bundle.bundle import Bundle
from ggxf_proj.transformer.chains.chain import Chain
from ggxf_proj.transformer.chains.ends import ChainEnd, UserCrs, model_ends
from ggxf_proj.transformer.chains.route import Origin, Route, bundle_of

if TYPE_CHECKING:
    from ggxf_proj.transformer.transformer import Transformer

FORMAT_VERSION = 1
_ASKED = ("from_crs", "to_crs", "via", "inverse", "always_xy", "epoch")


def state_of(bundles: Sequence[Bundle], origins: Sequence[Origin], route: Route) -> dict[str, Any]:
    models = [
        {"folder": str(item.directory), "name": item.name, "files": item.manifest.files}
        | {"origin": origin}
        for item, origin in zip(bundles, origins, strict=True)
    ]
    asked = {key: getattr(route, key) for key in _ASKED}
    return {
        "format_version": FORMAT_VERSION,
        "proj": proj_version_str,
        "models": models,
        "route": asked,
    }


def load_transformer(state: dict[str, Any]) -> Transformer:
    from ggxf_proj.transformer.transformer import transformer_of

    if state["format_version"] > FORMAT_VERSION:
        raise FileLocation("the pickle").error(
            "a newer ggxf-proj is needed to read it: pip install --upgrade ggxf-proj"
        )
    bundles = [_recovered(state["proj"], **model) for model in state["models"]]
    route = Route(model=bundles[0], then=bundles[1:], **state["route"])
    return transformer_of(route, bundles, [model["origin"] for model in state["models"]])


def _recovered(proj: str, folder: str, name: str, files: dict[str, str], origin: Origin) -> Bundle:
    """The bundle as it was, or else made again from its GGXF file."""
    if proj != proj_version_str and origin is not None and origin[0].exists():
        return bundle_of(*origin)  # It is verified again under this PROJ.
    try:
        bundle = bundle_of(Bundle.open(folder, name), {})
        if bundle.manifest.files != files:
            raise FileLocation(folder).error(
                f"{name} differs from the one that was pickled: make the transformer again"
            )
    except GgxfError:
        if origin is None:
            raise
        return bundle_of(*origin)
    return bundle


def from_release_0_1(bundle: Bundle, origin: Origin) -> Transformer:
    """That release had one model, between its own CRSs."""
    route = Route(model=bundle, always_xy=bool(bundle.manifest.options.get("always_xy")))
    return load_transformer(state_of([bundle], [origin], route))


def from_release_0_2(
    bundles: Sequence[Bundle], chain: Chain, origins: Sequence[Origin]
) -> Transformer:
    """That release stored the joined chain, from which what the user asked is read back.

    Its pipeline is not used: with ``always_xy`` it may have x and y swapped.
    """
    first, last = chain.stages[0], chain.stages[-1]
    codes = [item.code for link in chain.links for item in link.transformations if item.code]
    ends = chain.source, chain.target
    route = Route(
        model=bundles[0],
        from_crs=_named(chain.source, model_ends(first.record)[first.is_inverse]),
        to_crs=_named(chain.target, model_ends(last.record)[not last.is_inverse]),
        via=list(dict.fromkeys(codes)),
        inverse=first.is_inverse,
        always_xy=any(end.axes.roles[:2] != end.axes.declared.roles[:2] for end in ends),
        epoch=first.given_epoch,
    )
    return load_transformer(state_of(bundles, origins, route))


def _named(end: ChainEnd, models_own: ChainEnd) -> UserCrs | None:
    """The CRS that the user named for an end, or None if it is the model's own."""
    if end.name == models_own.name and end.axes.crs == models_own.axes.crs:
        return None
    if end.name != end.axes.crs.name and end.heights:
        return end.heights.vertical  # It was named alone, and stands on the model's position.
    return end.axes.crs
