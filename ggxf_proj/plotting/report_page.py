"""A verification as one self-contained page, to attach to a survey record."""

import html
import math
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

import numpy as np

from ggxf_core.areas.boxes import unbroken
from ggxf_core.arrays import Floats
from ggxf_core.quoting import printable
from ggxf_proj.verification.report import PointResults, Report, Section
from ggxf_proj.version import __version__

_WIDTH, _HEIGHT, _LEFT, _TOP = 560, 420, 80, 12
_CLASSES = ((0.01, "#b8d5ea"), (0.1, "#5ba3d0"), (1, "#124c8c"), (np.inf, "#d7191c"))
"""The most that a residual is, as a share of the tolerance, with its colour."""
_ACCEPTED_COLOUR = "#e69f00"

_MEANINGS = {
    "Check points": "PROJ's results against the values that the model's producer states.",
    "Probes": "PROJ against ggxf-proj's own reading of the GGXF file: the worst of each kind.",
    "Grid nodes": "The GeoTIFFs against the GGXF file's nodes.",
    "Your points": "PROJ, and ggxf-proj's own evaluator, against the values in your table.",
}
_ACCEPTED = (
    "At these probes the model has two results, or PROJ can find none. "
    "They are not among the differences above."
)
_DEPARTURES = (
    "A plain bundle is one PROJ step on conventional files. At these places its result is further "
    "from the standard's than the tolerance. They are not among the differences below."
)
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1b1b; background: white;
  max-width: 56em; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere; }
h1 { font-size: 1.5em; } h2 { font-size: 1.15em; margin: 1.6em 0 .3em; break-after: avoid; }
table { border-collapse: collapse; width: 100%; } tr, svg { break-inside: avoid; }
th, td { text-align: left; vertical-align: top; padding: .25em .7em .25em 0;
  border-bottom: 1px solid #ddd; }
th, .results td:nth-child(n+3) { white-space: nowrap; }
.verdict { font-size: 1.15em; padding: .6em 1em; border: 2px solid; border-radius: 4px; }
.passed { color: #14602e; } .failed { color: #a31515; font-weight: bold; }
code { font-size: .85em; } svg { width: 100%; height: auto; }
"""


def report_page(report: Report) -> str:
    facts = {
        "Model": report.title,
        "File": report.file,
        "SHA-256": report.source_sha256,
        "Run in": report.proj,
        "Tolerance": f"{report.tolerance * 1000:g} mm",
        "Verified": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC, by ggxf-proj {__version__}",
    }
    rows = "".join(
        f"<tr>{html_tag('th', key)}{html_tag('td', value)}</tr>" for key, value in facts.items()
    )
    heading = html_tag("h1", f"Verification of {report.title}")
    body = [heading, _verdict(report), f"<table>{rows}</table>"]
    body += html_list("Faults", report.faults) + html_list("Warnings", report.warnings)
    if report.residual_map is not None and report.residual_map.size:
        accepted = [rule.positions for rule in report.probes.rules]
        svg = residual_svg(
            report.residual_map, report.tolerance, report.map_is_geographic, accepted
        )
        body += [html_tag("h2", "Residuals at the probes"), svg]
    if report.departures:
        body += [html_tag("h2", "Departures"), html_tag("p", _DEPARTURES), "<table>"]
        body.append(html_row("th", ("Where", "Probes", "Size and place")))
        body += [
            html_row("td", (d.name, d.tally, "; ".join(d.extremes))) for d in report.departures
        ]
        body.append("</table>")
    for name, section in report.sections.items():
        body += _section(name, section)
    bounds = (
        f"{item.description}: at most {item.bound * 1000:.4f} mm" for item in report.approximations
    )
    body += html_list("Approximations", list(bounds))
    if report.pipeline:
        body += [html_tag("h2", "Pipeline"), f"<p>{html_tag('code', report.pipeline)}</p>"]
    head = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        """<meta http-equiv="Content-Security-Policy" """,
        """content="default-src 'none'; style-src 'unsafe-inline'">""",
        html_tag("title", f"Verification of {report.file}"),
        f"<style>{STYLE}</style></head><body>",
    ]
    return "\n".join([*head, *body, "</body></html>\n"])


def html_tag(name: str, text: object, kind: str = "") -> str:
    """Every text on the page passes through here."""
    attribute = f' class="{kind}"' if kind else ""
    return f"<{name}{attribute}>{html.escape(printable(text))}</{name}>"


def _verdict(report: Report) -> str:
    if not report.passed:
        return html_tag("p", "FAILED: do not use these files. The causes follow.", "verdict failed")
    text = f"PASSED, but {report.caveat}." if report.caveat else "PASSED."
    if report.probes.count:
        text += f" The largest difference is {report.worst * 1000:.4f} mm"
        if report.probes.accepted:
            text += f", apart from {report.probes.accepted:,} probes accepted by the rules below"
            misses = [rule.worst.miss for rule in report.probes.rules]
            if largest := max(filter(math.isfinite, misses), default=0):
                size = f"{largest:.1f} m" if largest >= 1 else f"{largest * 1000:.4f} mm"
                text += f", which differ by up to {size}"
        text += "."
    if not (report.check_points.count or report.points):
        text += " No check point of the producer's confirms it."
    return html_tag("p", text, "verdict passed")


def html_list(heading: str, items: Sequence[str]) -> list[str]:
    return (
        [html_tag("h2", heading), "<ul>", *(html_tag("li", i) for i in items), "</ul>"]
        if items
        else []
    )


def _section(name: str, section: Section) -> list[str]:
    if not (section.count or section.note):
        return []
    parts = [html_tag("h2", name), html_tag("p", f"{_MEANINGS[name]} Result: {section.summary}.")]
    if isinstance(section, PointResults):
        remarks = [f"Table: {section.file}", *section.extremes, *section.remarks]
        rows = [html_row("th" if n < 2 else "td", row) for n, row in enumerate(section.table)]
        parts += [*(html_tag("p", remark) for remark in remarks), "<table>", *rows, "</table>"]
    elif section.residuals:
        head = html_row("th", ("Check", "Place", "Difference", "Allowed", ""))
        parts += ['<table class="results">', head]
        for item in section.notable:
            cells = item.what, item.place, item.amount(item.miss), item.amount(item.allowed)
            verdict = "passed" if item.passed else "failed"
            parts.append(html_row("td", cells, html_tag("td", verdict, verdict)))
        parts.append("</table>")
    if section.rules:
        parts += [html_tag("h2", "Accepted differences"), html_tag("p", _ACCEPTED), "<table>"]
        parts.append(html_row("th", ("Rule", "Bound", "Probes", "Size and place")))
        for rule in section.rules:
            parts.append(
                html_row("td", (rule.name, rule.requirement, rule.tally, "; ".join(rule.extremes)))
            )
        parts.append("</table>")
    return parts


def html_row(tag: str, cells: Iterable[str], last: str = "") -> str:
    return f"<tr>{''.join(html_tag(tag, cell) for cell in cells)}{last}</tr>"


# The map of residuals is drawn here as SVG, so that a report needs no plotting library.


def dot_places(
    x: Floats, y: Floats, is_geographic: bool, frame: tuple[int, int, int, int]
) -> tuple[Floats, Floats]:
    """Where places go on a map whose frame has that width, height, left side and top."""
    width, height, left, top = frame
    stretch = max(np.cos(np.radians(y.mean())), 0.2) if is_geographic else 1.0
    scale = min(width / (np.ptp(x) * stretch or 1e-9), height / (np.ptp(y) or 1e-9))
    return left + (x - x.min()) * stretch * scale, top + (y.max() - y) * scale


def residual_svg(
    residuals: Floats, tolerance: float, is_geographic: bool, accepted: Sequence[Floats] = ()
) -> str:
    """``residuals`` has rows of map x, map y and miss in metres, and ``accepted`` of x and y."""
    unsized = [np.vstack([places, np.full(places.shape[1], np.nan)]) for places in accepted]
    residuals = np.hstack([residuals, *unsized])
    x, y, miss = residuals[:, np.isfinite(residuals[:2]).all(axis=0)]
    x = unbroken(x) if is_geographic else x
    left, top = dot_places(x, y, is_geographic, (_WIDTH, _HEIGHT, _LEFT, _TOP))
    right, bottom = max(left.max(), _LEFT + 150), max(top.max(), _TOP + 30)
    border = f"M{_LEFT - 6} {_TOP - 6}V{bottom + 6:.0f}H{right + 6:.0f}"
    parts = [f'<path d="{border}" fill="none" stroke="#888"/>']
    classes = np.searchsorted([most * tolerance for most, _ in _CLASSES], miss)
    keys = [(f"to {most * tolerance * 1000:g} mm", colour) for most, colour in _CLASSES[:-1]]
    keys.append(("failed", _CLASSES[-1][1]))
    if accepted:
        # NaN is sorted after infinity, into this class.
        keys.append(("accepted", _ACCEPTED_COLOUR))
    for number, (key, colour) in enumerate(keys):
        chosen = classes == number
        centres = zip(left[chosen], top[chosen], strict=True)
        dots = sorted({f"M{a:.0f} {b:.0f}h0" for a, b in centres})
        key_x, key_y = right + 36, _TOP + 8 + 22 * number
        parts.append(
            f'<path d="{"".join(dots)}M{key_x:.0f} {key_y}h0" stroke="{colour}" '
            f'stroke-width="{8 if key == "failed" else 5}" stroke-linecap="round"/>'
        )
        parts.append(html_text(key_x + 12, key_y + 4, f"{key}: {chosen.sum():,}", "start"))
    tick = "{:.3f}°" if is_geographic else "{:.0f} m"
    west, east = (v - 360 if is_geographic and v > 180 else v for v in (x.min(), x.max()))
    parts += [
        html_text(_LEFT - 10, _TOP + 6, tick.format(y.max()), "end"),
        html_text(_LEFT - 10, bottom + 2, tick.format(y.min()), "end"),
        html_text(_LEFT - 6, bottom + 22, tick.format(west), "start"),
        html_text(right + 6, bottom + 22, tick.format(east), "end"),
    ]
    size = f"{_LEFT + _WIDTH + 190} {max(bottom + 32, 130):.0f}"
    label = 'role="img" aria-label="Map of residuals" font-size="12"'
    return f'<svg viewBox="0 0 {size}" {label}>{"".join(parts)}</svg>'


def html_text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{text}</text>'
