"""The words of headings, in English, German, Dutch and Spanish, and how a text splits into them."""

import re


def _meanings(spellings: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in spellings.items() for word in words.split()}


_GERMAN_ANGLES = _meanings(
    {"latitude": "breite breitengrad", "longitude": "länge laenge längengrad"}
)
NAMES = _GERMAN_ANGLES | _meanings(
    {
        "latitude": "latitude latitudes lat latitud breedte phi φ",
        "longitude": "longitude longitudes lon long lng longitud lengte lambda λ",
        "easting": "easting eastings rechtswert",
        "northing": "northing northings hochwert",
        "westing": "westing",
        "southing": "southing",
        "depth": "depth",
        "height": "height heights hgt ht elevation elev altitude alt hae "
        "höhe hoehe hoogte altura altitud elevación elevacion cota",
        "epoch": "epoch date datetime year decimalyear timestamp gpst jst",
    }
)
"""The quantity that each word names."""
SHORT_NAMES = _meanings(
    {
        "x": "x",
        "y": "y",
        "z": "z",
        "latitude": "b",
        "longitude": "l",
        "height": "h",
        "easting": "east e",
        "northing": "north n",
        "westing": "west w",
        "southing": "south s",
        "depth": "d",
        "epoch": "time t utc",
    }
)
"""Words that name a quantity only where no word of ``NAMES`` does."""
QUANTITIES = NAMES | SHORT_NAMES
AMBIGUOUS_ANGLES = set("b l phi φ lambda λ breite breedte länge laenge lengte longitud".split())
"""Names of angles that also mean a width, a length, a colour or a camera's tilt."""
PAIRS = (("longitude", "latitude"), ("easting", "northing"), ("westing", "southing"), ("x", "y"))
"""The quantities that together give a position, the clearest first."""
POSITIONS = {quantity for pair in PAIRS for quantity in pair}

KINDS = _meanings(
    {
        "ellipsoidal": "ellipsoidal ellipsoid ellip ellips ellps elip ell ellh hae "
        "ellipsoidische ellipsoïdische elipsoidal",
        "orthometric": "orthometric ortho orth normal msl amsl asl masl "
        "orthometrische ortométrica ortometrica",
    }
)
UNITS = _meanings(
    {
        "m": "m metre metres meter meters metros masl",
        "mm": "mm millimetre millimetres millimeter millimeters",
        "cm": "cm centimetre centimetres centimeter centimeters",
        "dm": "dm decimetre decimetres decimeter decimeters",
        "km": "km kilometre kilometres kilometer kilometers",
        "ft": "ft feet foot",
        "intl ft": "ift",
        "US ft": "usft",
        "fathoms": "fathom fathoms",
        "deg": "deg degree degrees dd graden grados",
        "gon": "gon gons grad grads",
        "rad": "rad radian radians",
        "arcmin": "arcmin",
        "arcsec": "arcsec",
    }
)
PARTS = _meanings(
    {
        "minutes": "m mm mn min mins minute minutes",
        "seconds": "s ss sec secs second seconds",
        "hemisphere": "hemisphere hem hemi dir direction ns ew ref",
    }
)
NOTATIONS = {
    r"d+[.,]m+s+|packed|\bhp\b": "DD.MMSS",
    r"d{2,3}mmss(?:\.s+)?": "DDMMSS",
    r"d{2,3}mm\.m+": "DDMM.MM",
    r"[d°] ?' ?(?:\"|'')": "DMS",
}
"""Patterns, since punctuation matters in these."""

SPREADS = set(
    "rms sd std stdev stddev sigma error err accuracy acc precision uncertainty unc".split()
)
SHIFTS = {"delta", "shift", "offset"}
DERIVED = SPREADS | SHIFTS
DERIVED |= set("diff difference residual correction corr v vel velocity displacement".split())
"""Words of a column that holds an error of a coordinate, or a change in it."""
OTHER = DERIVED | set(
    "quality qlty cq antenna ant rod pole instrument target base geoid separation undulation "
    "units unit".split()
)
"""Words of a column that is about a coordinate without being the point's own."""
HARMLESS = set(
    "node point global local grid geodetic geographic geocentric ecef cartesian decimal dec "
    "coordinate coord in above of the positive gps gnss utm spc final survey observation obs "
    "measured value transformed geographische geografische geogr".split()
)
LABELS = set(
    "id fid no nr number index name code flag row col column note notes remark remarks comment "
    "comments desc descr descrip description descriptor".split()
)
"""The last word of a column that numbers, names or classes the rows."""
MARKS = {"point", "pt", "node", "station", "mark", "label"}
"""What a row stands for. A column that is headed so holds names."""
FRAME = re.compile(
    r"(wgs|nad|etrs|etrf|itrf|igs|gda|mga|nzgd|nztm|grs|osgb|sirgas|rgf|jgd|natrf|csrs|epsg)\d*"
    r"|\d+"
)
VERTICAL_DATUM = re.compile(r"([a-z]+vd|egm|dhhn|evrf|dvr|igld|ahd|nap|odn|mllw)\d*|geoid\d+\w?")

_FEET = r"(?:ft|feet|foot)"
_PHRASES = {
    rf"u ?s ?(?:survey ?)?{_FEET}|{_FEET} ?u ?s(?: survey)?|survey ?{_FEET}|sft|usf": "usft",
    rf"(?:international|intl?|i) ?{_FEET}|{_FEET} (?:international|intl?)": "ift",
    r"d+ m+ s+": "dms",
    r"(?:year|yyyy) ?mm ?dd": "date",
    r"yyyy y+|dec ?(?:year|yr)": "decimalyear",
    r"deg(?:rees)? min(?:utes)? sec(?:onds)?": "dms",
    r"arc ?(sec|min)(?:ond|ute)?s?": r"arc\1",
    r"positive west|west positive|westwards?": "west",
    r"negative west|west negative": "east",
    r"southwards?": "south",
    r"negative south|south negative": "north",
    r"el (?=hgt|ht|height)": "ell ",
    r"(?:mean )?sea level|above (?:the )?geoid": "msl",
    r"n s|e w|w e|east west|west east": "hemisphere",
    r"(wgs|nad|etrs|etrf|itrf|gda|[a-z]+vd|egm|geoid) (?=\d)": r"\1",
    # A d before a quantity, as in dLat or dE, is a difference. After it, it means degrees.
    rf"^(?:d|delta) ?([en]|east|north|{'|'.join(NAMES)})": r"delta \1",
    r"^d ([hxyz])": r"delta \1",
    r"([en]|east|north)(shift|offset)": r"\1 \2",
    r"shift([en]|east|north)": r"shift \1",
}
"""Spellings that are rewritten, in this order, so that each meaning is one word."""
_AFFIX = "|".join([*KINDS, *UNITS, *PARTS, *HARMLESS, *SHIFTS, "d", "dms"])
_RUN_TOGETHER = rf"({_AFFIX})?({'|'.join(NAMES)})({_AFFIX})?"
"""It is slow to compile, and a single point has no headings."""


def words_of(text: str) -> list[str]:
    """
    >>> words_of("ellipsoidalheight (U.S. Survey Feet)"), words_of("dLat")
    (['ellipsoidal', 'height', 'usft'], ['delta', 'lat'])
    """
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z\d])(?=[A-Z][a-z]{2})", " ", text)
    text = " ".join(re.findall(r"[^\W_]+", re.sub("[°º]", " deg ", text).lower()))
    for pattern, word in _PHRASES.items():
        text = re.sub(rf"\b(?:{pattern})\b", word, text)
    words: list[str] = []
    for word in text.split():
        match = None if word in NAMES else re.fullmatch(_RUN_TOGETHER, word)
        words += filter(None, match.groups()) if match else [word]
    if _GERMAN_ANGLES.keys() & words:  # German "Grad" is the degree, and not the grad.
        return ["deg" if word == "grad" else word for word in words]
    return words
