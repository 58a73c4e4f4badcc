"""The second opinion on a chain. It takes from the chain only which operations were chosen."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import numpy as np
from pyproj.exceptions import ProjError

from ggxf_core.areas.boxes import middle, narrowed
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.options import Options, tolerance_of
from ggxf_proj.transformer.chains.ends import UserCrs, user_crs
from ggxf_proj.transformer.chains.links import Link
from ggxf_proj.transformer.chains.route import ModelSource, Route, ggxf_path
from ggxf_proj.transformer.loaded_chain import LoadedChain
from ggxf_proj.verification.second_opinion.check import Check
from ggxf_proj.verification.second_opinion.comparison import Sample, checked
from ggxf_proj.verification.second_opinion.legs import bundle_leg, frame_leg, model_leg
from ggxf_proj.verification.second_opinion.opinion import FrameChange, SecondOpinion
from ggxf_proj.verification.second_opinion.plain_crs import PlainCrs

Models = Sequence[tuple[ModelSource, Options]]

_TRIED_AT = 2025.0
"""The epoch of the points that a new transformer tries: one that users have."""


@contextmanager
def opinion_on(
    loaded: LoadedChain, models: Models, route: Route, asked: UserCrs | None = None
) -> Iterator[SecondOpinion]:
    """For a file, ``route`` is settled against its label, and ``asked`` is the user's ``--to``."""
    chain = loaded.chain
    with ExitStack() as stack:
        legs, tolerance = [], 0.0
        for number, (model, options) in enumerate(models):
            manifest = loaded.bundles[number].manifest
            if path := ggxf_path(model):
                _, dataset = stack.enter_context(opened(path, options | {"bbox": None}))
                leg = model_leg(dataset, options)
            else:
                leg = bundle_leg(manifest, loaded.resolved[number].pipeline)
                options = {"tolerance": manifest.options.get("tolerance")}
            is_inverse = chain.stages[number].is_inverse if number else route.inverse
            legs.append(leg.inverted() if is_inverse else leg)
            tolerance += tolerance_of(options)
        frozen = next((leg.epoch for leg in legs if leg.epoch is not None), None)
        yield SecondOpinion(
            source=_end(legs[0].named[0], route.always_xy, route.from_crs),
            target=_end(legs[-1].named[1], route.always_xy, route.to_crs, asked),
            models=legs,
            changes=[_change(link) for link in chain.links],
            tolerance=tolerance,
            epoch=route.year(chain.stages) if frozen is None else frozen,
            keeps_position=chain.after_kept_position is not None,
        )


def _end(end: PlainCrs, x_first: bool, *named: UserCrs | None) -> PlainCrs:
    """Each CRS that is named replaces as much of the one before it as it states."""
    for given in named:
        if given is not None:
            new = PlainCrs.of(user_crs(given, "--to"), rest=end)
            end = new if new.states_heights else replace(end, position=new.position)
    return end.in_order(x_first)


def _change(link: Link) -> FrameChange:
    legs, flat = [], []
    for item in link.transformations:
        if not item.is_null:
            legs.append(frame_leg(item.code, item.definition, item.is_inverse))
            is_flat = link.height_use == "zero" or item.is_two_dimensional
            flat.append(item.is_on_ellipsoid and is_flat)
    return FrameChange(legs, flat, link.height_use == "carried")


def check_of(opinion: SecondOpinion, loaded: LoadedChain, sample: Sample, name: object) -> Check:
    """As ``checked``, with a remark on what could not be checked."""
    if any(bundle.manifest.is_plain for bundle in loaded.bundles):
        return Check(remark="a plain bundle departs from the standard")
    check = checked(opinion, sample, name)
    if check.places and any(leg.dataset is None for leg in opinion.models):
        return replace(check, remark="a model's own values were not, without its GGXF file")
    return check


def try_out(loaded: LoadedChain, models: Models, route: Route) -> None:
    """Check a few points that the models probably cover. Raises ``MismatchError``."""
    chain = loaded.chain
    records = [stage.record for stage in chain.stages]
    shared = narrowed(records[0].area, [record.area for record in records[1:]])
    with opinion_on(loaded, models, route) as opinion:
        # Round numbers would lie on nodes, where a wrong interpolation does not show.
        centre = np.array([*middle(shared), 100.0])[:, None]
        shares = np.array([[0.013, -0.217, 0.311], [0.017, 0.293, -0.229], [0, 0, 0]])
        places = centre + shares * min(shared[3] - shared[1], 10.0)
        try:
            given = opinion.source.from_geodetic(places)
        except ProjError:
            return  # The model is applied in a projection that PROJ cannot compute, or on no datum.
        epochs = np.full(3, np.clip(_TRIED_AT, *(chain.time_range or (None, _TRIED_AT))))
        x, y, z = given
        written = loaded.results(x, y, z, epochs if chain.needs_epoch else None)
        check_of(opinion, loaded, Sample(given, written, epochs), chain.stages[0].name)
