"""What a column's label says that it holds, in the languages of the main weather services."""

import re
import unicodedata
from functools import lru_cache

from ..tables.cells import fold


@lru_cache(maxsize=4096)
def _words(label: str) -> str:
    """'Spd80mNStd' becomes 'spd 80 m n std'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", label[:300])
    folded = unicodedata.normalize("NFC", fold(spaced))  # folding takes Hangul apart
    return " ".join(re.findall(r"[a-z]+|\d+|[^\W\d\u0000-\u036f]+", folded))


_WIND = r"wind|\bvento?\b|viento|\bvind|wiatr|tuul|anem|ветр|風|风"
_SPEED = re.compile(
    r"speed|spd|\bvel(?:o\w*|media)?\b|geschw|snelheid|hastighe|vitesse|nopeus|predkosc|\banem"
    r"|\b(?:ws|w s|wsp|wdsp|ff|hws|sknt|sped|awnd|wvel|wsavg|wsmean|sfcwind|sfc wind)\b|^si 10\b"
    r"|rychlost|sebesseg|viteza|скорост|風速|风速|풍속"
)
_WEAK_SPEED = re.compile(rf"{_WIND}|^v\b|^u\b|\b(?:knots|kts|kph|mph)\b")
_DIRECTION = re.compile(
    r"dir\b|\bdir(?!ect\b)|direc(?!t\b)|wind direct"
    r"|direz|richt|riktning|retning|suunta|kierunek|vane|bearing"
    r"|\b(?:wd|dd|drct|wdd?ir)\b|^dv$|направлен|風向|风向|풍향"
)
_FORCE = re.compile(
    r"\b(?:wind ?)?(?:force|scale|strength|grade)\b|wind ?(?:sta?e?rke|kracht|level)|vind ?styrk"
    r"|\b(?:fuerza|forza|forca)\b|sila (?:wiatru|vetru)|сила ветра|балл|[风風][力级級]|풍력"
)
_GUST = (
    r"gust|\bgst\b|\braj|racha|rafale|rafaga|raffica|boe|\b(?:fx\w?|wg|wgst|wpgt)\b|spitze|stoot"
    r"|byvind|vindkast|puuska|poryw|порыв|瞬間|阵风|陣風|순간"
)
_EXTREME = re.compile(
    rf"{_GUST}|\b(?:mx|hi|high)\b|peak|fastest|highest|lowest|max|maks|minim"
    r"|(?<!\b10 )(?<!\b15 )(?<!\b30 )(?<!\b60 )(?<!\b[125] )min\b|макс|最大|最小|极大|최대"
)
_ABOUT_READINGS = re.compile(
    r"std|\b(?:sd|sde?v|desv|sig|sigma|dev|var|ti|err|error|rms)\b|deviation|desvio|desviacion"
    r"|varian|turbul|dispers|\bspread|streuung|abweich|ecart|flag|qualit|kvalitet"
    r"|\b(?:qc|qa|qn|qf|q|ind|code|status|valid|count|samples)\b"
    r"|source|uncert|attribut|availab|indicator|descriptor|\b(?:j|id|units?|type|method)$"
    r"|品質|均質|現象なし|時分|플래그"
)
_CURRENT = (
    r"current|\b(?:curr?|cspd|cdir|hcsp|adcp)\b|corr[ei]e?nte|courant|stromung|\bstroom|\bstrom\b"
    r"|\b(?:(?:sea ?)?water|ocean|tidal|drift) (?:speed|spd|vel|stream)|\bstr[o ]mhast"
    r"|(?<!air )(?<!wind )\bflow (?:speed|spd|vel)|流速|流向|течени"
)
_OTHER_QUANTITY = re.compile(
    rf"{_CURRENT}|\bz wind\b|radial|dopp\w* (?:spect|vel)|"
    r"rotor|generator|\bgen\b|rpm|shaft|\bfan\b|vertical|\bvert\b|wave|chill|\brun\b|power"
    r"|energy|shear|sound|ship|vehicle|friction|component|eastward|northward|zonal|meridional|temp"
    r"|nacelle dir|\byaw\b|pitch|height(?= m$|$)|visib|\bfarm\b|window"
)


# With an underscore or a capital, as in WS_20_min and Spd20Min, it is the minimum at a height.
_PERIOD = re.compile(
    r"(?<![A-Za-z\d])(?:[346]|12|20)[ -]?min(?![a-z])|(?i:\d[ _-]?min[ _.-]*(?=av|mean))"
    r"|(?i:(?<![a-z])(?:[kc]?m|ft|feet|met(?:er|re)s?)(?: ?/ ?|[ _]per[ _])min(?![a-z]))"
)


def describes_other(label: str) -> bool:
    """Whether the label is that of a gust, an extreme, a deviation, a flag or no wind at all."""
    words = _words(_PERIOD.sub(" ", label))
    return any(kind.search(words) for kind in (_EXTREME, _ABOUT_READINGS, _OTHER_QUANTITY))


def names_extreme(label: str) -> bool:
    """Whether the label is that of a gust, a maximum or a minimum, and not of its flag."""
    words = _words(_PERIOD.sub(" ", label))
    return bool(_EXTREME.search(words)) and not (
        _ABOUT_READINGS.search(words) or _OTHER_QUANTITY.search(words)
    )


def names_wind(label: str) -> bool:
    """Whether the label is that of any speed of the wind, a gust included."""
    return is_speed_name(label) or bool(re.search(rf"{_GUST}|{_WIND}", _words(label)))


def names_current(legend: str) -> bool:
    """Whether a description is that of water's flow. One of the wind may say 'current' too."""
    words = _words(legend)
    return bool(re.search(_CURRENT, words)) and not re.search(_WIND, words)


def names_present_wind(label: str) -> bool:
    """As in 'current wind speed', where no water flows."""
    words = _words(label)
    rest, found = re.subn(r"\bcurrent (?=wind)|(?<=speed) current\b", "", words)
    return bool(found and re.search(_WIND, rest)) and not describes_other(rest)


def names_beaufort(label: str) -> bool:
    return bool(re.search(r"beaufort|\bbft\b|бофорт", _words(label)))


def names_force(label: str) -> bool:
    """Weaker than `names_beaufort`, since some owners call a speed the wind's force."""
    return bool(_FORCE.search(_words(label))) and not is_speed_name(label)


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
    match = re.search(r"(?<!\d)(\d+(?:\.\d+)?) ?m(?![/a-z]{2})(?!/)", label) or re.search(
        r"(?<!\d)(\d+)M\b", label
    )
    return float(match[1]) if match else None


def numbers_in(name: str) -> set[float]:
    """The numbers that may be a sensor's height or its channel, and not a unit or a period."""
    bare = re.sub(r"\(.*?\)|\[.*?\]|\d+[ -]?min", " ", name[:300])
    return set(map(float, re.findall(r"\d+(?:\.\d+)?", bare)))


_TIME_ROLES = {
    "year": r"(?:year|yr|yy|yyyy|ano|anio|jahr|annee|jaar)(?: \w+)?",
    "month": r"(?:month|mo|mon|mm|mes|monat|mois|maand)(?: \w+)?",
    "day": r"(?:day|dy|dd|dia|tag|jour|dag)(?: (?!of)\w+)?",
    "day of year": r"doy|day of year|julian day|jday",
    "minute": r"minutes?|min|mn|mi|minuto",
    "clock": r"(?:hour|hr|hh|hhmm|hr mn|hora|heure|uur|stunde|uhrzeit|tid|ora)\b.*",
    "stamp": r".*(?:\bdate|time ?stamp|\btime\b|datum|fecha|\bzeit|\btijd|yyyymmdd|aaaammjj).*"
    r"|yearmoda|年月日時?|日時|日付|日期|时间|일시|дата"
    r"|data(?: (?:hora|medicao|yyyy|utc|e hora|ora).*)?|valid|ts|dt|utc|tmstamp|dtg|datahora",
}


# The time of an extreme, such as horaPresMin. A bare "min" after a number or an hour is minutes.
_NOT_THE_ROWS_TIME = (
    r"zone|offset|gust|peak|max|\bsun|duration|racha|rajada|rafale|minim|lowest|highest"
    r"|(?:[a-z]{3}|\b[tp]) (?<!hour )(?<!hora )(?<!time )(?<!year )min\b|hora ?(?:t|hr) ?min"
)


def time_role(label: str) -> str | None:
    """Which part of a time the label names; 'stamp' is a date, a time of day or both."""
    words = _words(label)
    if re.search(_NOT_THE_ROWS_TIME, words):
        return None
    return next((role for role, text in _TIME_ROLES.items() if re.fullmatch(text, words)), None)
