"""The report of a job as one self-contained page, for printing."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ggxf_core.areas.boxes import unbroken
from ggxf_core.quoting import as_warning
from ggxf_proj.plotting.report_page import (
    STYLE,
    dot_places,
    html_list,
    html_row,
    html_tag,
    html_text,
)
from ggxf_proj.verification.second_opinion.check import Check
from ggxf_proj.verification.second_opinion.comparison import places_among

Entry = dict[str, Any]

_WIDTH, _HEIGHT, _LEFT, _TOP = 420, 220, 80, 12
_COLOURS = ("#fdd17a", "#a1d48b", "#41b6c4", "#2c7fb8", "#253494")
_MOST_DOTS = 2000
_OWN_STYLE = "th { width: 11em; } @media print { body { font-size: 12px; } }"
_HASHED = {"bytes": "", "text": " (of its text as UTF-8)", None: "none: a pipe is read only once"}
_CORRECTION = (
    "The output less the input, in metres. East and north are the change of longitude and "
    "latitude. The map shows some of the checked places."
)
_OF_TABLES = "A table's columns may have other units than its CRS. The notes below name them."


def job_page(report: Entry) -> str:
    files = report["files"]
    done = [file for file in files if not file["error"]]
    layers = [layer for file in done for layer in file["layers"]]
    versions = dict.fromkeys(" ".join(item) for file in done for item in file["versions"].items())
    verdict = f"{len(done):,} of {len(files):,} file(s) written. {_counts(report)}"
    body = [
        html_tag("h1", "Record of a transformation"),
        html_tag("p", verdict, "verdict failed" if report["exit_status"] else "verdict passed"),
        _facts(
            ("Command", report["command"]),
            ("Recorded", report["created"]),
            ("Check", _check(report)),
            ("Versions", ", ".join(versions)),
        ),
        html_tag("h2", "Models"),
    ]
    for model in report["models"]:
        hashes = [("SHA-256 of GGXF", model["sha256"])]
        hashes += [("SHA-256 of data", ": ".join(item)) for item in model["data_files"]]
        body.append(_facts(("Model", model["title"]), ("Path", model["path"]), *hashes))
    routes: dict[str, list[str]] = {}
    for layer in layers:
        routes.setdefault(_route(layer), []).append(layer["name"])
    for route, names in routes.items():
        body += [html_tag("h2", "Route"), route]
        body += [html_tag("p", f"It was taken by {', '.join(names)}.")] if len(routes) > 1 else []
    if any(file["kind"] == "table" for file in done):
        body.append(html_tag("p", _OF_TABLES))
    if ranges := report["correction"]:
        body += [html_tag("h2", "Correction"), html_tag("p", _CORRECTION)]
        body.append(
            _facts(*((name.title(), _range(item, "+z.4f")) for name, item in ranges.items()))
        )
        places = np.reshape([place for layer in layers for place in layer["places"]], (-1, 5)).T
        if places.size:
            places = places[:, places_among(places[[0, 1, 4]], _MOST_DOTS)]
            if "east" in ranges:
                body.append(_map(places[0], places[1], np.hypot(*places[2:4]), "Horizontal shift"))
            if "up" in ranges:
                body.append(_map(places[0], places[1], places[4], "Change of height"))
    common = [note for note in _notes(done[0]) if all(note in _notes(file) for file in done)]
    body += html_list("Assumptions and warnings", common)
    for file in files:
        body += _file(file, common)
    head = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        html_tag("title", "Record of a transformation"),
        f"<style>{STYLE}{_OWN_STYLE}</style></head><body>",
    ]
    return "\n".join([*head, *body, "</body></html>\n"])


def _facts(*rows: Iterable[object]) -> str:
    cells = (html_row("th", [str(name)], html_tag("td", value)) for name, value in rows)
    return f"<table>{''.join(cells)}</table>"


def _counts(entry: Entry) -> str:
    failures = ", ".join(f"{count:,} {reason}" for reason, count in entry["failures"].items())
    return f"Points: {entry['points']:,}. Failed: {failures or 'none'}."


def _check(entry: Entry) -> str:
    return str(Check(**entry["check"])) or "No point had a result to check."


def _notes(file: Entry) -> list[str]:
    return [*file["notes"], *map(as_warning, file["warnings"])]


def _range(extent: Entry, style: str) -> str:
    return f"{extent['least']:{style}} to {extent['greatest']:{style}}, over {extent['over']}"


def _accuracy(metres: float | None) -> str:
    return "not stated" if metres is None else f"{metres:g} m"


def _route(layer: Entry) -> str:
    rows = []
    for word, end in (("From", layer["source"]), ("To", layer["target"])):
        code = f" [{end['code']}]" if end["code"] else ""
        epoch = "" if end["epoch"] is None else f"; epoch {end['epoch']:.8g}"
        rows.append((word, f"{end['name']}{code}; units {', '.join(end['units'])}{epoch}"))
    for number, step in enumerate(layer["steps"], start=1):
        parts = [
            f"{step['kind'].capitalize()}: {step['name']} [{step['code'] or 'no code'}]",
            "inverse" if step["inverse"] else "",
            f"accuracy {_accuracy(step['accuracy'])}",
            step["remark"],
        ]
        rows.append((f"Step {number}", ", ".join(filter(None, parts))))
    return _facts(*rows, ("Sum of accuracies", _accuracy(layer["accuracy"])))


def _file(file: Entry, common: list[str]) -> list[str]:
    heading = html_tag("h2", f"File: {file['input']}")
    if file["error"]:
        return [heading, html_tag("p", f"Not written. {file['error']}", "failed")]
    rows = [("Output", f"{file['output']}, a {file['kind']}, {file['status']}")]
    for role in ("input", "output"):
        for item in file[f"{role}s"]:
            digest = f"{item['name']}: {item['sha256'] or ''}{_HASHED[item['of']]}"
            rows.append((f"SHA-256 of {role}", digest))
    rows += [("Counts", _counts(file)), ("Check", _check(file))]
    epochs = filter(None, (layer["point_epochs"] for layer in file["layers"]))
    rows += [("Points' epochs", _range(extent, ".8g")) for extent in epochs]
    rows += [("Failure", text) for text in file["messages"]]
    rows += [("Note", text) for text in _notes(file) if text not in common]
    return [heading, _facts(*rows)]


def _map(x: Any, y: Any, metres: Any, title: str) -> str:
    """Dots at longitudes and latitudes, in equal classes of their values."""
    x = unbroken(x)
    left, top = dot_places(x, y, is_geographic=True, frame=(_WIDTH, _HEIGHT, _LEFT, _TOP))
    right, bottom = max(left.max(), _LEFT + 150), max(top.max(), _TOP + 30)
    border = f"M{_LEFT - 8} {_TOP - 8}V{bottom + 8:.0f}H{right + 8:.0f}"
    parts = [f'<path d="{border}" fill="none" stroke="#888"/>']
    parts.append(html_text(right + 30, _TOP + 4, f"{title} (m)", "start"))
    edges = np.linspace(metres.min(), metres.max(), len(_COLOURS) + 1)
    classes = np.searchsorted(edges[1:-1], metres)
    for row, number in enumerate(np.unique(classes)[::-1]):
        centres = zip(left[classes == number], top[classes == number], strict=True)
        dots = "".join(sorted({f"M{a:.0f} {b:.0f}h0" for a, b in centres}))
        key_y, key = _TOP + 22 + 18 * row, f"{edges[number]:+z.4f} to {edges[number + 1]:+z.4f}"
        parts.append(
            f'<path d="{dots}M{right + 34:.0f} {key_y}h0" stroke="{_COLOURS[number]}" '
            f'stroke-width="8" stroke-linecap="round"/>'
            + html_text(right + 46, key_y + 4, key, "start")
        )
    west, east = ((value + 180) % 360 - 180 for value in (x.min(), x.max()))
    parts += [
        html_text(_LEFT - 12, _TOP + 4, f"{y.max():.4f}°", "end"),
        html_text(_LEFT - 12, bottom + 4, f"{y.min():.4f}°", "end"),
        html_text(_LEFT - 8, bottom + 24, f"{west:.4f}°", "start"),
        html_text(right + 8, bottom + 24, f"{east:.4f}°", "end"),
    ]
    size = f"0 -12 {_LEFT + _WIDTH + 200} {max(bottom + 44, 130):.0f}"
    label = f'role="img" aria-label="{title}" font-size="12"'
    return f'<svg viewBox="{size}" {label}>{"".join(parts)}</svg>'
