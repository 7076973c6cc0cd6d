"""What a column's label says that it holds, in the languages of the main weather services."""

import re

from .cells import fold


def _words(label: str) -> str:
    """'Spd80mNStd' becomes 'spd 80 m n std'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", label[:300])
    return " ".join(re.findall(r"[a-z]+|\d+", fold(spaced)))


_WIND = r"wind|\bvento?\b|viento|\bvind|wiatr|tuul|anem"
_SPEED = re.compile(
    r"speed|spd|\bvel(?:o\w*|media)?\b|geschw|snelheid|hastighe|vitesse|nopeus|predkosc|\banem"
    r"|\b(?:ws|w s|wsp|wdsp|ff|vv|sknt|sped|awnd|wvel|wsavg|wsmean|sfcwind|sfc wind)\b|^si 10\b"
)
_WEAK_SPEED = re.compile(rf"{_WIND}|^v\b|^u\b|\b(?:knots|kts|kph|mph)\b")
_DIRECTION = re.compile(
    r"dir\b|\bdir|direc|direz|richt|riktning|retning|suunta|kierunek|vane|bearing"
    r"|\b(?:wd|dd|drct|wdd?ir)\b"
)
_NOT_A_MEAN = re.compile(
    r"gust|\bgst\b|\braj|racha|rafale|rafaga|raffica|boe|\b(?:fx\w?|mx|hi|high|wg|wgst|wpgt)\b|spitze|stoot|byvind|puuska|peak|fastest"
    r"|max|minim|(?<!\b10 )(?<!\b15 )(?<!\b30 )(?<!\b60 )(?<!\b[125] )min\b|highest|lowest"
    r"|std|stdev|\b(?:sd|sig|sigma|dev|var|ti|err|error|rms)\b|deviation|desvio|desviacion|varian|turbul"
    r"|flag|quality|qualit|kvalitet|\b(?:qc|qa|qn|qf|q|ind|code|status|valid|count|samples)\b"
    r"|source|uncert|attribut|availab|indicator"
)
_OTHER_QUANTITY = re.compile(
    r"rotor|generator|\bgen\b|rpm|shaft|\bfan\b|vertical|\bvert\b|current|wave|chill|\brun\b|power"
    r"|energy|shear|sound|ship|vehicle|friction|component|eastward|northward|zonal|meridional|temp"
    r"|nacelle dir|\byaw\b|pitch|height(?= m$|$)|visib|\bfarm\b|window"
)


def describes_other(label: str) -> bool:
    """Whether the label is that of a gust, an extreme, a deviation, a flag or no wind at all."""
    words = _words(label)
    return bool(_NOT_A_MEAN.search(words) or _OTHER_QUANTITY.search(words))


def names_direction(label: str) -> bool:
    return bool(_DIRECTION.search(_words(label)))


def is_speed_name(label: str) -> bool:
    return bool(_SPEED.search(_words(label)))


def hints_at_speed(label: str) -> bool:
    """Weaker than `is_speed_name`: a bare 'wind' or 'v'."""
    return bool(_WEAK_SPEED.search(_words(label)))


def wind_component(label: str) -> tuple[str, str] | None:
    """('u' or 'v', the height) for a label such as u10, V50M or eastward_wind."""
    words = _words(label)
    short = re.match(
        r"([uv]) ?(?:wind|wnd|as|grd|component(?: of wind)?)? ?(\d*)(?: m)?(?: m s.*)?$", words
    )
    if short:
        return short[1], short[2]
    if long := re.search(r"(eastward|northward) wind|\b([uv]) (?:wind )?component", words):
        return long[2] or "uv"[long[1] == "northward"], "".join(re.findall(r"(\d+) m", words)[:1])
    return None


def height(label: str) -> float | None:
    """The height in metres that a label states."""
    found = re.search(r"(\d+(?:\.\d+)?) ?m(?![/a-z]{2})(?!/)", label) or re.search(
        r"(\d+)M\b", label
    )
    return float(found[1]) if found else None


_TIME_ROLES = {
    "year": r"(?:year|yr|yy|yyyy|ano|anio|jahr|annee|jaar)(?: \w+)?",
    "month": r"(?:month|mo|mon|mm|mes|monat|mois|maand)(?: \w+)?",
    "day": r"(?:day|dy|dd|dia|tag|jour|dag)(?: (?!of)\w+)?",
    "day of year": r"doy|day of year|julian day|jday",
    "minute": r"minutes?|min|mn|mi|minuto",
    "clock": r"(?:hour|hr|hh|hhmm|hr mn|hora|heure|uur|stunde|uhrzeit|tid|ora)\b.*",
    "stamp": r".*(?:\bdate|time ?stamp|\btime\b|datum|fecha|\bzeit|\btijd|yyyymmdd|aaaammjj).*"
    r"|data(?: (?:hora|medicao|yyyy|utc|e hora|ora).*)?|valid|ts|dt|utc|tmstamp|dtg|datahora",
}


def time_role(label: str) -> str | None:
    """Which part of a time the label names; 'stamp' is a date, a time of day or both."""
    words = _words(label)
    if re.search(r"zone|offset|gust|peak|max|\bsun|duration", words):
        return None
    return next((role for role, text in _TIME_ROLES.items() if re.fullmatch(text, words)), None)
