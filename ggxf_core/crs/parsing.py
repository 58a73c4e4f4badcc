"""The CRS that a file's text defines."""

import re

from pyproj import CRS
from pyproj.exceptions import ProjError

from ggxf_core.location import FileLocation
from ggxf_core.quoting import quoted


def parse_crs(wkt: str, place: FileLocation, requirement: str) -> CRS:
    """Only WKT is taken: other forms that PROJ accepts could name files or URLs."""
    try:
        if re.fullmatch(r"\s*[A-Za-z]+:\w+\s*", wkt) and not wkt.strip().lower().startswith("http"):
            return CRS.from_user_input(wkt.strip())
        if not re.match(r"\s*[A-Za-z_]+\s*[\[(]", wkt):
            raise place.error(f"{quoted(wkt)} is not well-known text", requirement)
        if re.search(r"(?i)EXTENSION\s*\[\s*\"PROJ4\"|\"PROJ[ -]|PROJ CRS string", wkt):
            _refuse_embedded_steps(wkt, place, requirement)
        return CRS.from_wkt(wkt.strip())
    except ProjError as error:
        detail = re.search(r"Internal Proj Error: (?:\w+: )?(.*)\)$", str(error), re.DOTALL)
        cause = f": {quoted(detail[1], 100)}" if detail else ""
        raise place.error(f"PROJ cannot read this WKT{cause}", requirement) from None


def _refuse_embedded_steps(wkt: str, place: FileLocation, requirement: str) -> None:
    """WKT can carry a PROJ string. A plain projection is fine; steps and files are not."""
    if re.search(r"(?i)pipeline|\bstep\b|(grids|init|file|model)\s*=", wkt):
        raise place.error("the WKT carries PROJ steps or names files", requirement)
