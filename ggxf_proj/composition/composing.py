"""``compose``."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack, cast

import numpy as np

from ggxf_core.areas.boxes import box_text, holds_box, parse_box
from ggxf_core.arrays import Floats
from ggxf_core.errors import OptionError
from ggxf_core.quoting import printable
from ggxf_core.standard.epochs import When
from ggxf_proj.composition.correction import Correction
from ggxf_proj.composition.files import require_format, write_and_read
from ggxf_proj.composition.spacing import HIGHEST, Fit, Search, parse_spacing
from ggxf_proj.datasets.model_files import refuse_model_files
from ggxf_proj.inputs.opening import opened
from ggxf_proj.inputs.option_texts import shared_texts
from ggxf_proj.inputs.options import (
    DEFAULT_TOLERANCE,
    AnyPath,
    Options,
    ReadOptions,
    check_known,
    tolerance_of,
)
from ggxf_proj.runtime.storage import replacing
from ggxf_proj.transformer.chains.ends import UserCrs
from ggxf_proj.transformer.chains.route import Route, Then, Via, ggxf_path
from ggxf_proj.verification.second_opinion.comparison import MismatchError, places_among

_GRID_TOLERANCE = 0.001
_KEYED_HEIGHT = 100.0


@dataclass(frozen=True)
class Composition:
    """What ``compose`` wrote, and how closely it follows the chain. Print it for a report.

    Attributes
    ----------
    path : pathlib.Path
        The file.
    is_geoid : bool
        Whether its values are subtracted from ellipsoidal heights. Otherwise they are added to
        heights in the first vertical CRS.
    bbox : tuple of float
        West, south, east and north of the nodes, in degrees. East may exceed 180.
    shape : tuple of int
        The rows and columns of nodes.
    spacing : tuple of float
        The degrees of latitude and of longitude between nodes.
    worst, rms : float
        The metres between the file, as it was read back, and the chain.
    points : list of tuple
        Three test points: latitude, longitude, a height, and what the chain makes of it, in metres.
    notes, warnings : list of str
        The chain and the checks in words, and what you should know about the file.

    Examples
    --------
    >>> import ggxf_proj
    >>> ggxf_proj.compose("examples/vale-geoid.yaml", "vale.gtx").spacing
    (0.5, 0.5)
    """

    path: Path
    is_geoid: bool
    bbox: tuple[float, ...]
    shape: tuple[int, int]
    spacing: tuple[float, float]
    worst: float
    rms: float
    points: list[tuple[float, ...]]
    notes: list[str]
    warnings: list[str]

    def __str__(self) -> str:
        seconds = " by ".join(f"{step * 3600:.6g}" for step in self.spacing)
        sign = "a geoid height in metres: new height = ellipsoidal height - value"
        if not self.is_geoid:
            sign = "an offset in metres: new height = old height + value"
        lines = [
            printable(f"Wrote {self.path}: {self.shape[0]} by {self.shape[1]} nodes,")
            + f" {seconds} arc-seconds apart, over {box_text(self.bbox)}.",
            f"Each value is {sign}. Read it bilinearly.",
            *self.notes,
            f"Difference from the chain: worst {self.worst * 1000:.2f} mm, "
            f"RMS {self.rms * 1000:.2f} mm.",
            "No controller was tried. Key these points into yours before you rely on it:",
            f"{'Latitude':>14}{'Longitude':>15}{'Height (m)':>13}{'Result (m)':>13}",
            *("{:14.8f}{:15.8f}{:13.4f}{:13.4f}".format(*point) for point in self.points),
        ]
        return "\n".join(lines)


@shared_texts
def compose(
    path: AnyPath,
    output: AnyPath,
    *,
    bbox: Sequence[float] | None = None,
    tolerance: float | None = None,
    spacing: float | str | None = None,
    from_crs: UserCrs | None = None,
    to_crs: UserCrs | None = None,
    then: Then = None,
    via: Via = None,
    inverse: bool = False,
    epoch: When | None = None,
    force: bool = False,
    **options: Unpack[ReadOptions],
) -> Composition:
    """Write one bilinear grid that changes heights as a whole chain of models does.

    It is a geoid if the chain starts from ellipsoidal heights, and otherwise an offset between two
    vertical CRSs. It is in metres, and lies on the geographic CRS under the input's CRS.

    Parameters
    ----------
    {path}
    output : str or path-like
        The file, ending in ``.ggxf``, ``.yaml``, ``.tif``, ``.gtx``, ``.bin``, ``.gsf``, ``.ggf``
        or ``.csv``.
    bbox : sequence of float, optional
        West, south, east and north, in degrees. The default is all that the models cover.
    tolerance : float, default 0.001
        The metres by which the grid may differ from the chain. The spacing is chosen to suit.
    spacing : float or str, optional
        A spacing to use instead: degrees, or text such as "1min" or "30sec".
    {chain_options}
    epoch : float, str or datetime.date, optional
        The epoch of the coordinates, if the chain depends on time.
    {force read_options}

    Returns
    -------
    Composition
        The grid's size, its differences from the chain, and three test points.

    Raises
    ------
    {InputError OutputError}
    OptionError
        If one grid cannot do the chain's work, the format cannot hold it, or it would have more
        than 16 million nodes.
    MismatchError
        If the file does not read back as it should. It is then not kept.

    Examples
    --------
    >>> import ggxf_proj
    >>> grid = ggxf_proj.compose("examples/vale-geoid.yaml", "vale.tif", bbox=(-40, 36, -39, 37))
    >>> grid.shape, grid.worst < 0.001
    ((3, 3), True)
    """
    check_known(options, ReadOptions)
    output, box = Path(output), None if bbox is None else parse_box(bbox)
    tolerance = tolerance_of({"tolerance": tolerance}, _GRID_TOLERANCE)
    step = None if spacing is None else parse_spacing(spacing)
    require_format(output)
    building = cast(Options, {**options, "epoch": epoch})
    route = Route.of(
        path, building, from_crs=from_crs, to_crs=to_crs, then=then, via=via, inverse=inverse
    )
    refuse_model_files([output], route)
    with replacing(output, force) as staged, ExitStack() as stack:
        sources = []
        for model, own in route.models():
            if (file := ggxf_path(model)) is None:
                raise OptionError("compose needs each model's own file: give models, not bundles")
            sources.append(stack.enter_context(opened(file, own))[1])
        correction = Correction(route, box)
        require_format(output, not correction.is_geoid)
        if correction.has_depths and not correction.is_geoid and output.suffix.lower() == ".tif":
            raise OptionError(
                f"{output}: a TIFF cannot state an offset's sign for depths: use .ggxf"
            )
        search = Search(correction, sources)
        fit = search.within(tolerance) if step is None else search.at_spacing(step)
        holes = int(np.isnan(fit.values).sum())
        require_format(output, not correction.is_geoid, holes)

        cells, exact, expected = _in_whole_cells(fit)
        places = cells.reshape(2, -1)
        read, reader = write_and_read(staged, fit, correction, sources, places)
        if not (np.abs(read - expected) <= DEFAULT_TOLERANCE).all():
            raise MismatchError(printable(f"{output}: it reads back wrongly, so it was not kept"))
        some = places_among(np.vstack([places, exact]))
        stored = exact[some] + (read - expected)[some]  # Without the error of bilinear reading.
        check = correction.check(places[0, some], places[1, some], stored, output)
        worst = float(np.abs(read - exact).max())

        warnings = []
        if box and not holds_box(np.add(fit.lattice.box, [-1e-6, -1e-6, 1e-6, 1e-6]).tolist(), box):
            warnings.append(f"the models cover only {box_text(fit.lattice.box)} of the box")
        if correction.has_depths:
            warnings.append(
                "the values and the test points count upward: a depth is minus a height"
            )
        if holes:
            warnings.append(f"{holes:,} nodes are holes, beside which some readers extrapolate")
        if worst > tolerance:
            warnings.append(f"the grid differs from the chain by more than {tolerance * 1000:g} mm")
        if worst <= tolerance < worst + search.by_height or search.by_height > tolerance:
            warnings.append(
                f"at a height of {HIGHEST:g} m it errs by {search.by_height:.4f} m more"
            )
        chain = correction.chain
        notes = correction.loaded.notes
        if not chain.has_several_steps:
            notes.insert(0, f"From {chain.source} to {chain.target}.")
        notes += [*chain.area_notes(), str(check)]
        notes.append(f"Read back at {read.size:,} places, on nodes and inside cells, by {reader}.")
        return Composition(
            path=output,
            is_geoid=correction.is_geoid,
            bbox=tuple(fit.lattice.box),
            shape=(fit.lattice.rows, fit.lattice.columns),
            spacing=(fit.lattice.latitude_step, fit.lattice.longitude_step),
            worst=worst,
            rms=float(np.sqrt(np.mean((read - exact) ** 2))),
            points=_keyed_points(correction, cells[:, :, 1:-1, 1:-1].reshape(2, -1)),
            notes=notes,
            warnings=warnings,
        )


def _in_whole_cells(fit: Fit) -> tuple[Floats, Floats, Floats]:
    """The probes of cells that touch no hole: their places, exact values and bilinear ones."""
    probes = fit.probes
    whole = np.isfinite(probes.bilinear + probes.exact).all(axis=(1, 2))
    if not whole.any():
        raise OptionError("every cell of the grid touches a hole: give another box or spacing")
    return probes.places[:, whole], probes.exact[whole].ravel(), probes.bilinear[whole].ravel()


def _keyed_points(correction: Correction, places: Floats) -> list[tuple[float, ...]]:
    """Three of the places, far apart and off any diagonal, to show a grid that is read turned."""
    low, high = places.min(axis=1, keepdims=True), places.max(axis=1, keepdims=True)
    aims = low + (high - low) * np.array([[0.21, 0.83, 0.38], [0.13, 0.37, 0.86]])
    nearest = np.hypot(*(places[:, None] - aims[:, :, None])).argmin(axis=1)
    longitudes, latitudes = places[:, nearest].round(5)
    heights = _KEYED_HEIGHT + correction.sign * correction.at(longitudes, latitudes, _KEYED_HEIGHT)
    columns = latitudes, (longitudes + 180) % 360 - 180, np.full(3, _KEYED_HEIGHT), heights
    return [tuple(point) for point in np.transpose(columns).tolist()]
