"""For every kind of input, size and argument, ``Transformer`` does what plain pyproj does."""

import array
import datetime
import itertools

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj.exceptions import ProjError
from running import EXAMPLES, in_pyproj

import ggxf_proj
from ggxf_proj import Transformer
from ggxf_proj.transformer.batching import _FEWEST, _FEWEST_FOR_THREADS

SIZES = [0, 1, 2, _FEWEST - 1, _FEWEST, _FEWEST_FOR_THREADS - 1, _FEWEST_FOR_THREADS]
ARGUMENTS = [
    {"radians": radians, "direction": direction, "inplace": inplace, "errcheck": errcheck}
    for radians, direction, inplace, errcheck in itertools.product(
        (False, True), ("FORWARD", "INVERSE"), (False, True), (False, True)
    )
]


def in_rows(values):
    return values.reshape(2 - len(values) % 2, -1) if len(values) else values.reshape(0, 3)


def masked(values):
    return np.ma.array(values, mask=np.arange(len(values)) % 3 == 1)


def read_only(values):
    values.flags.writeable = False
    return values


KINDS = {
    "array": lambda v: v,
    "float32": lambda v: v.astype("f4"),
    "integer": lambda v: np.nan_to_num(v).round().astype(int),
    "big-endian": lambda v: v.astype(">f8"),
    "object": lambda v: v.astype(object),
    "strided": lambda v: v.repeat(2)[::2],
    "read-only": read_only,
    "rows": in_rows,
    "fortran": lambda v: np.asfortranarray(in_rows(v)),
    "masked": masked,
    "list": lambda v: v.tolist(),
    "tuple": lambda v: tuple(v.tolist()),
    "array.array": lambda v: array.array("d", v),
    "array.array of floats": lambda v: array.array("f", v),
    "memoryview": memoryview,
    "series": pd.Series,
    "nullable series": lambda v: pd.Series(v, dtype="Float64"),
    "index": pd.Index,
    "xarray": xr.DataArray,
    "xarray rows": lambda v: xr.DataArray(in_rows(v)),
    "xarray of dask": lambda v: xr.DataArray(da.from_array(v, 15_000)),
}
SCALARS = [float, round, np.float32, np.float64, np.array, xr.DataArray]


@pytest.fixture(scope="module")
def pairs(tmp_path_factory):
    """Ours, plain pyproj and the number of coordinates, for a geoid and a deformation model."""
    found = []
    for name, count in (("vale-geoid", 3), ("vale-motion", 4)):
        bundle = ggxf_proj.convert(EXAMPLES / f"{name}.yaml", tmp_path_factory.mktemp(name) / "out")
        found.append((Transformer.from_bundle(bundle), in_pyproj(bundle), count))
    return found


def points(random, size, radians=False, spoil=False):
    columns = random.uniform([36.2, -39.8, 0, 2012], [36.6, -39.2, 99, 2030], (size, 4)).T.copy()
    if spoil and size:
        columns[0, random.integers(size)] = random.choice([np.nan, 80])
    if radians:
        columns[:2] = np.radians(columns[:2])
    return columns


def assert_same(ours, theirs):
    assert type(ours) is type(theirs)
    assert getattr(ours, "dtype", None) == getattr(theirs, "dtype", None)
    np.testing.assert_array_equal(np.asarray(ours, float), np.asarray(theirs, float), strict=True)
    if np.ma.isMaskedArray(theirs):
        np.testing.assert_array_equal(np.ma.getmaskarray(ours), np.ma.getmaskarray(theirs))


def outcome(transformer, inputs, arguments):
    try:
        return transformer.transform(*inputs, **arguments)
    except (ProjError, TypeError, ValueError, AttributeError) as error:
        return type(error)


def is_read_only(column):
    return hasattr(column, "__array__") and not np.asarray(column).flags.writeable


def has_values(columns):
    rows = [np.ma.filled(np.ma.array(column, dtype=float), np.nan).ravel() for column in columns]
    return np.isfinite(rows).all(axis=0)


def compare(ours, plain, make, arguments):
    """The two agree, but for the differences that docs/python.md lists."""
    our_inputs, their_inputs = make(), make()
    given = their_inputs
    if arguments["inplace"]:
        given = [np.array(c) if np.ndim(c) and is_read_only(c) else c for c in their_inputs]
    got, expected = outcome(ours, our_inputs, arguments), outcome(plain, given, arguments)
    if arguments["errcheck"] and isinstance(expected, tuple):
        is_lost = has_values(make()) & ~has_values(expected)
        expected = ProjError if is_lost.any() else expected
    if isinstance(expected, type) or isinstance(got, type):
        assert got is expected
    else:
        for a, b, ours_in, theirs_in in zip(got, expected, our_inputs, their_inputs, strict=True):
            assert_same(a, b)
            assert (a is ours_in) == (b is theirs_in)
    for a, b in zip(our_inputs, their_inputs, strict=True):
        assert_same(a, b)


@pytest.mark.filterwarnings("ignore:Conversion of an array:DeprecationWarning")
@pytest.mark.parametrize("kind", [*KINDS, "mixed"])
@pytest.mark.slow
def test_results_types_and_inputs_are_plain_pyprojs(pairs, kind):
    random = np.random.default_rng(list(kind.encode()))
    for size in SIZES:
        # The largest sizes are slow, so each draws two of the combinations.
        for number in random.permutation(len(ARGUMENTS))[: 2 if size > _FEWEST else None]:
            arguments = ARGUMENTS[number]
            ours, plain, count = pairs[random.integers(2)]
            values = points(random, size, arguments["radians"], random.random() < 0.4)[:count]
            kinds = random.choice(list(KINDS), count) if kind == "mixed" else [kind] * count
            print(size, kinds, arguments)

            def make(kinds=kinds, values=values):
                return [KINDS[k](v.copy()) for k, v in zip(kinds, values, strict=True)]

            compare(ours, plain, make, arguments)


@pytest.mark.parametrize("kind", SCALARS)
def test_single_points_are_plain_pyprojs(pairs, kind):
    random = np.random.default_rng(3)
    for (ours, plain, count), arguments in itertools.product(pairs, ARGUMENTS):
        values = points(random, 1, arguments["radians"])[:count, 0]
        compare(ours, plain, lambda values=values: [kind(v) for v in values], arguments)


def test_itransform_is_plain_pyprojs(pairs):
    for ours, plain, count in pairs:
        rows = points(np.random.default_rng(4), 150, spoil=True)[:count].T
        got, expected = (t.itransform(iter(rows), direction="INVERSE") for t in (ours, plain))
        np.testing.assert_array_equal(list(got), list(expected))


@pytest.mark.parametrize("size", [1, 7, 601])
@pytest.mark.parametrize("kind", ["array", "float32", "masked", "rows", "series"])
def test_dask_gives_what_pyproj_gives_for_its_blocks(pairs, kind, size):
    random = np.random.default_rng(size)
    for arguments in ARGUMENTS:
        ours, plain, count = pairs[random.integers(2)]
        values = points(random, size, arguments["radians"], not arguments["errcheck"])[:count]
        columns = [KINDS[kind](v.copy()) for v in values]
        if kind == "series":
            lazy = [dd.from_pandas(column, npartitions=2) for column in columns]
        else:
            lazy = [da.from_array(column, 300 if size > 7 else 3) for column in columns]
        results = da.compute(*ours.transform(*lazy, **arguments), scheduler="sync")
        # Doubled, because pyproj may take an array of one point for a number.
        doubled = [KINDS[kind](v.copy()) for v in values]
        doubled = [np.asanyarray(column).repeat(2, axis=0) for column in doubled]
        for got, expected in zip(results, plain.transform(*doubled, **arguments), strict=True):
            assert_same(got.to_numpy() if kind == "series" else got, expected[::2])
        for column, original in zip(columns, values, strict=True):
            assert_same(column, KINDS[kind](original))


def test_dask_keeps_each_mask_through_broadcasting(pairs):
    lat = da.from_array(masked(np.full(5, 36.25))[:, None], 2)
    results = da.compute(*pairs[0][0].transform(lat, np.full(4, -39.75), 100.0))
    assert [np.ma.isMaskedArray(column) for column in results] == [True, False, False]
    assert results[0].mask.tolist() == [[row % 3 == 1] * 4 for row in range(5)]
    np.testing.assert_allclose(results[2], np.full((5, 4), 68.605), atol=1e-4, rtol=0)


DATES = {
    "masked": lambda gap: np.ma.array(np.full(len(gap), "2025-01-01", "M8[ns]"), mask=gap),
    "masked text": lambda gap: np.ma.array(np.where(gap, "unknown", "2025-01-01"), mask=gap),
    "NaT": lambda gap: np.where(gap, "NaT", "2025-01-01").astype("M8[D]"),
    "None": lambda gap: [None if missing else datetime.date(2025, 1, 1) for missing in gap],
    "zoned": lambda gap: pd.Series(pd.to_datetime(np.where(gap, None, "2025-01-01"), utc=True)),
    "NA": lambda gap: pd.Series(np.where(gap, None, "2025-01-01"), dtype="string"),
    "masked dask": lambda gap: da.from_array(DATES["masked"](gap), 290),
}


@pytest.mark.parametrize("size", [3, 300])
@pytest.mark.parametrize("kind", DATES)
def test_a_missing_date_gives_no_coordinate_and_keeps_its_mask(pairs, kind, size):
    gap = np.arange(size) % 3 == 1
    results = pairs[1][0].transform([36.5] * size, [-39.25] * size, 100, DATES[kind](gap))
    _, _, heights, epochs = da.compute(*results)
    np.testing.assert_allclose(heights, np.where(gap, np.nan, 100.12), atol=1e-5, rtol=0)
    if kind.startswith("masked"):
        assert epochs.tolist() == [None if missing else 2025.0 for missing in gap]
