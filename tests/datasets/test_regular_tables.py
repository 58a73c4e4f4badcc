"""Regular rows take a fast way, which must give the bytes that the general way gives."""

import io
import random
from decimal import Decimal

import models
import numpy as np
import pytest

import ggxf_proj
from ggxf_core.encodings.cells import numbers
from ggxf_core.encodings.cells.decimals import formatted, parsed
from ggxf_core.encodings.cells.packed import columns_of, lines_of, packed
from ggxf_proj.datasets.tables import notation
from ggxf_proj.datasets.tables import table as tables

WORDS = ["P1", "7", "é", "測点", "-", "1.5", "x" * 70]
ODD_WORDS = ["", " ", "a b", "a  b", "a\u00a0b", "a\fb", "#4", '"a"', '6"', "\udc80", "end "]
ODD_NUMBERS = ["", "-", "41", "+41.5", "4.15e1", " 41.5", "41.50000000000000001", "nan", "89.5"]
ODD_LINES = ["", "# note", "\x1a", "41.5"]


def drawn_table(draw):
    separator = draw.choice([",", ";", "\t", "|", " ", "   "])
    mark = "." if separator == "," else draw.choice(".,")
    has_header, extras = draw.random() < 0.6, draw.randint(0, 2)
    rows = [["name", "lat", "lon", "h", "code", "note"][: 4 + extras]] * has_header
    for number in range(40):
        values = [draw.uniform(40.5, 41.5), draw.uniform(10.5, 11.5), draw.uniform(-50, 150)]
        cells = [f"{value:.{draw.choice([1, 4, 9])}f}".replace(".", mark) for value in values]
        row = [draw.choice(WORDS), *cells, *draw.choices(WORDS, k=extras)]
        oddity = draw.randrange(60) if number else None
        if oddity == 0:
            row[draw.randint(1, 3)] = draw.choice(ODD_NUMBERS)
        elif oddity in (1, 2):
            row[-1 if extras else 0] = draw.choice(ODD_WORDS)
        elif oddity == 3:
            row = draw.choice([[draw.choice(ODD_LINES)], [" "] * len(row), [""] * len(row)])
        rows.append(row)
    options = draw.choice([{}, {}, {"append": True}, {"status": True}, {"decimals": 2}])
    options |= {} if has_header else {"columns": ["2", "3", "4"]}
    return "\n".join(map(separator.join, rows)) + draw.choice(["", "\n"]), options


def outcome(model, text, options):
    output = io.StringIO()
    try:
        tally = ggxf_proj.transform(model, io.StringIO(text), output, **options)
    except ggxf_proj.InputError as error:
        return str(error)
    return output.getvalue(), tally.points, tally.messages


@pytest.mark.parametrize("job", [{}, {"to_crs": "EPSG:32632"}])
def test_both_ways_give_the_same_bytes(job, save, monkeypatch):
    model, regular, taken = save(models.geoid()), tables.Table._regular, []

    def watched(*arguments):
        taken.append(regular(*arguments))
        return taken[-1]

    monkeypatch.setattr(tables, "_SMALL_CHUNK", 300)
    monkeypatch.setattr(tables.Table, "_regular", watched)
    for seed in range(15):
        text, options = drawn_table(random.Random(f"{seed} {job}"))
        fast = outcome(model, text, options | job)
        with monkeypatch.context() as general:
            general.setattr(tables.Table, "_regular", lambda *_: None)
            general.setattr(numbers, "parsed", lambda *_: None)
            general.setattr(notation, "parsed", lambda *_: None)
            assert outcome(model, text, options | job) == fast, text
    assert len(taken) / 2 < sum(map(bool, taken)) < len(taken)


def test_rows_keep_their_order_and_results_across_chunks(save, monkeypatch):
    """100 m at 41°N, 11°E becomes 69.75 m."""
    monkeypatch.setattr(tables, "_SMALL_CHUNK", 200)
    head = "name,lat,lon,h\n"
    text = head + "".join(f"P{n},41.0,11.0,{100 + n}.0\n" for n in range(200))
    expected = head + "".join(f"P{n},41.0,11.0,{69 + n}.75000\n" for n in range(200))
    assert outcome(save(models.geoid()), text, {})[0] == expected


def test_a_column_is_read_as_float_reads_it_or_not_at_all():
    draw, read = random.Random(1), 0
    for _ in range(3000):
        signs = "0123456789" * 4 + draw.choice([".", ".-", ".-+e /:é"])
        cells = [
            draw.choice(["", "-"]) + "".join(draw.choices(signs, k=draw.randint(0, 17)))
            for _ in range(draw.randint(1, 3))
        ]
        if (values := parsed(cells, ".")) is not None:
            assert values.tobytes() == np.array([float(cell) for cell in cells]).tobytes(), cells
            read += 1
    assert read > 1000


@pytest.mark.parametrize("decimals", range(1, 15))
def test_a_column_is_printed_digit_for_digit(decimals):
    draw = random.Random(decimals)
    for most in (1, 4, 8, 12, 15):
        counts = [0, 10**most - 1, 1 - 10**most, 10 ** (most - 1)]
        counts += [draw.randint(-(10**size), 10**size) for size in range(most)]
        cells = [f"{Decimal(count).scaleb(-decimals):f}" for count in counts]
        assert list(formatted(np.array(cells, float), decimals, ".")) == cells


def test_columns_split_and_join_as_strings_do():
    draw = random.Random(1)
    for _ in range(1000):
        separator = draw.choice([",", " ", None])
        lines = ["".join(draw.choices("aé, \t", k=draw.randint(0, 9))) for _ in range(2)]
        rows = [line.split(separator) for line in lines]
        columns = columns_of("\n".join(lines) + "\n", 2, separator)
        if len(rows[0]) != len(rows[1]) or not rows[0]:
            assert columns is None, lines
            continue
        assert [list(row) for row in zip(*columns, strict=True)] == rows
        added = ["b" * draw.randint(0, 40) for _ in rows]
        expected = "".join(f"{','.join([*a, b])}\n" for a, b in zip(rows, added, strict=True))
        assert lines_of([*columns, packed(added)], ",") == expected
