"""Tell a histogram from a record of readings, and read it.

A histogram has no dates, a column of speeds that are all different and in order, and frequencies
that are named as such or stand under sectors.
"""

import re
from itertools import groupby, islice, zip_longest

import numpy as np

from ..._errors import InputError
from ..._notes.note import Note
from ..._notes.reading import argument, looks_like_beaufort, shares_do_not_add_up
from ..._types import Floats, Ints
from ..columns import heights, labels
from ..columns.header import rejoin_names
from ..records.directions import compass_degrees
from ..records.record import ReadOptions
from ..tables.cells import clean, fold, grouped_number, to_number, to_numbers
from ..tables.layout import HEAD_LINES, Row, filled_width, is_blank, is_comment
from ..tables.rows import Rows
from ..times.parser import looks_like_time
from ..units import could_be_forces, find_unit, unknown_unit
from .bins import Bin, are_ranges, binned, parse_bin
from .frequency_table import FrequencyTable

MIN_BINS, MIN_BARE_BINS = 4, 8
_SUMMARY = re.compile(r"total|sum|all\b|mean|average|gesamt")
MEASURES = {
    "counts": r"\b(?:counts?|n|no|num|number|occurr?ences?|obs|observations|readings|records"
    r"|samples|cases|anzahl|nombre|aantal|contagem)\b",
    "hours": r"\b(?:hours?|hrs?|h|stunden|horas|heures|uren|timer|duration|minutes|days)\b",
    "shares": r"freq|frecuen|haufig|\b(?:f|p|pct|pdf|per ?cent\w*|per ?mille?|promille|shares?"
    r"|prob\w*|fraction|proportion|density|anteil|weights?)\b",
}
"""In order of preference."""
_RELATIVE = re.compile(r"[%‰]|per ?cent|per ?mil|promille|pct|relativ|share|fraction|prob")
_NO_FREQUENCY = re.compile(
    r"\bcum|kumul|acumul|exceed|cdf|power|energy|\b[kmg]wh?\b|weibull|rayleigh|\bair\b|hz\b|\bc[pt]\b"
    r"|effici|humid|\brh\b|turbul|\bti\b|avail|\bh?pa\b|\bbin (?:no|num)"
)
_ROLES = {
    "centre": r"\b(?:cent(?:re|er|ro)\w*|mid\w*|mitte)\b",
    "lower": r"\b(?:lower|low|lo|from|min|minimum|start|left|von|desde)\b|>|≥",
    "upper": r"\b(?:upper|high|hi|to|max|maximum|end|right|bis|hasta)\b|<|≤",
}


def read_histogram(rows: Rows, options: ReadOptions) -> FrequencyTable | None:
    """None for any other table, whose rows are then left unread."""
    if options.time_format or not isinstance(options.time_column, bool | None):
        return None
    table = _read(rows.head, rows.aligned, options)
    if table and len(rows.head) >= HEAD_LINES:
        table = _read(list(rows), rows.aligned, options)
        if not table:
            raise InputError("it starts as a frequency table and goes on as none. Split the file.")
    return table


def _read(rows: list[Row], aligned: bool, options: ReadOptions) -> FrequencyTable | None:
    rows, margin = _trimmed(rows)
    rows = _upright(rows)
    # A small table above or below a record is only its summary.
    dated = (
        row
        for row in (*rows[:50], *rows[-50:])
        if row[1:] and not parse_bin(row[0]) and looks_like_time(row[0])
    )
    if len(list(islice(dated, MIN_BINS))) == MIN_BINS:
        return None
    rows = _without_comments(rows)
    start, stop = _run_of_bins(rows)
    if stop - start < MIN_BINS or not start:
        return None
    body, width = rows[start:stop], max(map(filled_width, rows[start : start + MIN_BINS]))
    names, others_above = _header(rows[:start], width, aligned)
    if width < 2 or not (any(map(names_bins, names)) or _has_ranges(body)):
        return None
    columns = [list(cells) for cells in zip_longest(*body, fillvalue="")][: len(names)]
    names = names[: len(columns)]
    if not names or _is_dated(names, body):
        return None
    names, columns = _a_column_for_each_sector(names, columns)
    if not (bin_column := _bin_column(names, columns)):
        return None
    bins, place = bin_column
    others = {i: name for i, name in enumerate(names) if i != place and not names_bins(name)}
    others |= {i: name for i, name in enumerate(names) if i != place and measure_of(name)}
    chosen, directions = _frequency_columns(others, options.column, margin)
    if not chosen or (directions is None and not measure_of(names[chosen[0]])):
        if not (names_speed(names[place]) and _is_ladder(bins)):
            return None
        if not chosen:
            _refuse_unnamed(names[place], others)
            return None
    order = np.argsort(
        [span.lower + (span.upper > span.lower) * 1e-9 for span in bins], kind="stable"
    )
    amounts = _amounts([columns[i] for i in chosen])
    if not _is_in_order(order, amounts[:, 0]):
        return None
    if not np.isfinite(amounts).all():
        row, i = np.argwhere(~np.isfinite(amounts))[0]
        raise InputError(
            f"bin {columns[place][row].strip()!r} has the text "
            f"{columns[chosen[i]][row].strip()[:40]!r} in column {names[chosen[i]]!r}. Write its "
            "frequency, or 0 for an empty bin."
        )
    if directions is None:
        _refuse_cumulative(amounts[order, 0], names[chosen[0]])
    notes = _rows_left_out([*others_above, *rows[stop:]], width)
    label, bins = names[place], [bins[i] for i in order]
    if ((strange := unknown_unit(label)) and not options.unit) or labels.names_beaufort(label):
        raise InputError(f"{label!r} is in {strange or 'Beaufort'}. Give the bins in m/s.")
    stated = [
        label,
        columns[place][1],
        *filter(names_bins, names),
        *map(" ".join, rows[:start]),
    ]
    unit = next(filter(None, map(find_unit, stated)), None)
    # A unit in a title may be that of a key to the classes, so it does not clear a force.
    by_force = labels.names_force(label) and not any(map(find_unit, stated[:2]))
    by_title = not unit and any(map(labels.names_beaufort, stated))
    classes = np.array([span.lower for span in bins], dtype=float)
    if (by_force or by_title) and not options.unit and could_be_forces(classes[1:]):
        raise InputError(looks_like_beaufort(label))
    measure = _measure(names[chosen[0]] if directions is None else "", amounts, notes)
    edges, amounts = binned(bins, amounts[order], role_of(label), label, notes)
    # Frequencies may stand side by side for several heights.
    own = [names[chosen[0]]] if directions is None else []
    height = heights.in_label(label, own) or heights.in_header(list(map(",".join, others_above)))
    return FrequencyTable(edges, amounts, directions, measure, label, unit, notes, height)


def _trimmed(rows: list[Row]) -> tuple[list[Row], int]:
    """Without empty rows, or a margin of so many empty columns."""
    rows = [row for row in rows if not is_blank(row)]
    # A title may stand further left than its table.
    full = [row for row in rows[:50] if sum(map(bool, row)) > 1]
    margin = min((next(i for i, cell in enumerate(row) if cell) for row in full), default=0)
    return [row if any(row[:margin]) else row[margin:] for row in rows] if margin else rows, margin


def _without_comments(rows: list[Row]) -> list[Row]:
    """Above the bins a comment stays, since it may be the header."""
    comments = {i for i, row in enumerate(rows) if is_comment(row)}
    first = next((i for i in range(max(comments, default=0)) if parse_bin(rows[i][0])), len(rows))
    return [row for i, row in enumerate(rows) if i < first or i not in comments]


def _header(above: list[Row], width: int, aligned: bool) -> tuple[Row, list[Row]]:
    """The names in the one or two rows above the bins, and the other rows up there."""
    end = len(above)
    while end > 1 and _is_spoilt_bin(above[end - 1], above[end - 2], width):
        end -= 1
    header = [row for row in above[max(end - 2, 0) : end] if len(row) >= width]
    if aligned:
        header = [rejoin_names(row, width) for row in header]
    if len(header) == 2 and 2 * filled_width(header[0]) <= width:
        header = header[1:]  # a title
    names = [" ".join(cells).strip() for cells in zip_longest(*header, fillvalue="")]
    return names, [*above[: end - len(header)], *above[end:]]


def _is_spoilt_bin(row: Row, above: Row, width: int) -> bool:
    """Whether the row above the bins holds frequencies, and so is no part of the header."""
    if filled_width(above) < width or names_bins(row[0]) or not row[1:width]:
        return False
    numbers = np.array(list(map(_frequency, row[1:width])), dtype=float)
    steps = np.diff(numbers)
    sectors = steps.size > 1 and (steps[0] > 0 and np.allclose(steps % 360, steps[0], atol=1.01))
    return not (np.isnan(numbers).any() or sectors)


def _frequency(cell: str) -> float | None:
    text = cell.rstrip("%‰ ")
    return grouped_number(text) or to_number(text)


def _upright(rows: list[Row]) -> list[Row]:
    """Bins down the rows, where the file has them across the columns."""
    for i, row in enumerate(rows[:10]):
        across = [span for span in map(parse_bin, row[1:40]) if span]
        if len(across) >= MIN_BINS and are_ranges(across) and len(rows) < 100:
            sectors = [cell for cell in row[1:] if sector_centre(cell) is not None]
            if whole_circle(sectors) is None and parse_bin(row[0]) is None:
                turned = [list(cells) for cells in zip_longest(*rows[i:], fillvalue="")]
                turned[0][0] = f"speed {find_unit(' '.join(map(' '.join, rows[: i + 1]))) or ''}"
                return turned
    return rows


def _run_of_bins(rows: list[Row]) -> tuple[int, int]:
    """The first long run of rows that start with a bin, or with a name and then a bin."""

    def holds_bin(row: Row) -> bool:
        if parse_bin(row[0]):
            return True
        # A wider row that starts with a word may be a header of sectors.
        is_named = len(row) in (3, 4) and row[0][:1].isalpha() and not _SUMMARY.match(fold(row[0]))
        return is_named and bool(parse_bin(row[1]))

    longest, at = (0, 0), 0
    for binned_rows, run in groupby(rows, holds_bin):
        size = len(list(run))
        if binned_rows and size > longest[1] - longest[0]:
            longest = (at, at + size)
            if size >= MIN_BARE_BINS:
                break
        at += size
    return longest


def _has_ranges(body: list[Row]) -> bool:
    return are_ranges([parse_bin(row[0]) or Bin(0, 0) for row in body[:10]])


def _is_dated(names: list[str], body: list[Row]) -> bool:
    if any(looks_like_time(cell) and not parse_bin(cell) for cell in body[1][:40]):
        return True
    clocks = (name for name in names if not (measure_of(name) or names_bins(name)))
    return any(labels.time_role(name) for name in clocks)


def _a_column_for_each_sector(names: Row, columns: list[Row]) -> tuple[Row, list[Row]]:
    """From a table with a row for each bin and sector. Any other comes back as it is."""
    tests = (
        lambda name: names_bins(name) and not measure_of(name),
        lambda name: labels.names_direction(name) or "sector" in fold(name),
        measure_of,
    )
    places = [next((i for i, name in enumerate(names) if test(name)), -1) for test in tests]
    if -1 in places or len(set(places)) < 3:
        return names, columns
    speeds, sectors, amounts = (columns[i] for i in places)
    cells = dict(zip(zip(speeds, sectors, strict=True), amounts, strict=True))
    bins, circle = list(dict.fromkeys(speeds)), list(dict.fromkeys(sectors))
    if len(cells) < len(amounts) or whole_circle(circle) is None:
        return names, columns
    if 2 * len(cells) < len(bins) * len(circle):
        return names, columns
    bins.sort(key=lambda cell: parse_bin(cell) or Bin(0, 0))
    wide = [[cells.get((speed, sector), "0") for speed in bins] for sector in circle]
    return [names[places[0]], *circle], [bins, *wide]


def _bin_column(names: Row, columns: list[Row]) -> tuple[list[Bin], int] | None:
    """The bins and their column: two columns of edges, or else the column that tells most."""
    candidates: dict[int, list[Bin]] = {}
    for i, name in enumerate(names):
        cells = columns[i]
        if measure_of(name) or len(set(cells)) < len(cells):
            continue
        if role_of(name) == "upper" and clean(cells[-1]) in ("", "inf", "-"):
            cells = [*cells[:-1], ">0"]
        bins = [span for span in map(parse_bin, cells) if span]
        if len(bins) == len(cells) and (names_bins(name) or (not name and are_ranges(bins))):
            candidates[i] = bins
    speeds = {i: bins for i, bins in candidates.items() if not labels.names_force(names[i])}
    candidates = speeds if any(names_speed(names[i]) for i in speeds) else candidates
    roles = {role_of(names[i]): i for i in reversed(candidates)}
    if "lower" in roles and "upper" in roles:
        pairs = zip(candidates[roles["lower"]], candidates[roles["upper"]], strict=True)
        return [Bin(low.lower, high.upper) for low, high in pairs], roles["lower"]

    def rank(i: int) -> tuple[bool, ...]:
        role = role_of(names[i])
        return (
            are_ranges(candidates[i]),
            bool(role),
            names_speed(names[i]),
            _is_ladder(candidates[i]),
        )

    place = max(candidates, key=rank, default=None)
    if place is None:
        return None
    # A numbered "bin" beside speeds that repeat is a record's row number.
    if not any(rank(place)[:3]) and any(map(names_speed, names)):
        return None
    return candidates[place], place


def _is_ladder(bins: list[Bin]) -> bool:
    """Whether they climb in equal steps, as no readings do."""
    steps = np.diff([span.lower for span in bins])[1:]
    even = len(bins) >= MIN_BARE_BINS and steps[0] > 0 and np.allclose(steps, steps[0])
    return bool(even) or are_ranges(bins)


def _frequency_columns(
    others: dict[int, str], column: str | int | None, margin: int
) -> tuple[list[int], Floats | None]:
    """Their positions and, if they are sectors, their directions."""
    wanted = fold(str(column))
    if asked := [i for i, name in others.items() if wanted in (fold(name), str(margin + i + 1))]:
        return asked[:1], None
    sectors = [i for i, name in others.items() if sector_centre(name) is not None]
    directions = whole_circle([others[i] for i in sectors])
    if directions is not None:
        return [sectors[i] for i in np.argsort(directions)], np.sort(directions)
    for measure in MEASURES if len(sectors) < MIN_BINS else ():
        alike = [i for i, name in others.items() if measure_of(name) == measure]
        if alike:
            return alike if len(alike) == 1 else [], None
    return [], None


def _refuse_unnamed(column: str, others: dict[int, str]) -> None:
    if others and not any(map(labels.names_direction, others.values())):
        raise InputError(
            f"the speeds in {column!r} climb in steps, as in a frequency table or a power curve, "
            "so they are no readings. If it is a frequency table, pick the frequencies from "
            f"{', '.join(map(repr, others.values()))} with {argument('column')}."
        )


def _amounts(columns: list[Row]) -> Floats:
    """Shaped (bin, column). The columns are judged as one, since they are written alike."""
    texts = [clean(cell).rstrip("%‰ ") for cells in columns for cell in cells]
    numbers = to_numbers(["0" if text in ("", "-") else text for text in texts], "frequency")
    return np.where(np.isinf(numbers), np.nan, numbers).reshape(len(columns), -1).T


def _is_in_order(order: Ints, amounts: Floats) -> bool:
    """By speed or by frequency. Amounts that run on by one from row to row are a clock."""
    steps = np.diff(amounts)
    if np.mean(steps == 1) > 0.9:
        return False
    if abs(np.sign(np.diff(order)).sum()) == steps.size:
        return True
    falling = (steps <= 0).all() and 2 * np.count_nonzero(steps) >= steps.size
    return bool(falling) and order.size >= MIN_BARE_BINS


def _refuse_cumulative(amounts: Floats, name: str) -> None:
    steps = np.diff(amounts)
    one_way = (steps <= 0).all() or (steps >= 0).all()
    if one_way and np.isclose(amounts.max(), (1, 100, 1000, 8760), rtol=0.01).any():
        raise InputError(
            f"{name!r} is cumulative, as in a duration curve. Give each bin's own frequency."
        )


def _holds_figure(cell: str) -> bool:
    return bool(parse_bin(cell.rstrip("%")) or grouped_number(cell))


def _rows_left_out(rows: list[Row], width: int) -> list[Note]:
    full = [row for row in rows if len(row) >= width and _holds_figure(row[width - 1])]
    if any(parse_bin(row[0]) for row in full):
        raise InputError("its bins are broken by a row that is none. Keep one table in the file.")
    lost = [row[0].strip() for row in full if not _SUMMARY.match(fold(row[0]))]
    listed = ", ".join(map(repr, lost[:5]))
    return (
        [Note.warning(f"Left out the rows {listed}, which are no bins of speed.")] if lost else []
    )


def _measure(label: str, amounts: Floats, notes: list[Note]) -> str:
    """Where the label leaves it open, the total tells."""

    def is_whole(total: Floats | float) -> bool:
        return any(np.allclose(total, whole, rtol=0.02) for whole in (1, 100, 1000))

    totals = amounts.sum(axis=0)
    if totals.size > 1 and is_whole(totals[totals > 0]) and totals.any():
        raise InputError(
            "each sector's column adds up to the same whole, so the sectors' own frequencies are "
            "lost. Multiply each column by its sector's frequency, or use the WAsP .tab file."
        )
    measure = measure_of(label)
    integers = bool((amounts == amounts.round()).all())
    if measure == "hours" or (measure == "counts" and integers):
        return measure
    if is_relative(label) and not is_whole(totals.sum()):
        notes.append(shares_do_not_add_up(float(totals.sum())))
    return "shares"


def _plain(label: str) -> str:
    return fold(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", label[:200]))


def names_speed(label: str) -> bool:
    named = labels.is_speed_name(label) or labels.hints_at_speed(label) or find_unit(label)
    return bool(named) and not labels.names_direction(label)


def role_of(label: str) -> str | None:
    """Which point of a bin the column gives."""
    return next((role for role, text in _ROLES.items() if re.search(text, _plain(label))), None)


def names_bins(label: str) -> bool:
    if labels.names_direction(label) or re.search(r"\bsector|beaufort|\bbft", _plain(label)):
        return False
    words = re.sub(r"\b(?:bins?|class|klasse|range|interval|edge|limit|bound)\b", "", _plain(label))
    bare = any(re.fullmatch(rf"\W*(?:{text})?\W*", words) for text in _ROLES.values())
    return names_speed(label) or (bare and bool(label.strip()))


def measure_of(label: str) -> str | None:
    text = _plain(label)
    if _NO_FREQUENCY.search(text) or labels.names_direction(label):
        return None
    # The h of km/h is no hour, and "speed, 1 h mean" no duration.
    if names_speed(label) and not re.search(r"freq|count|hours|prob|%", text):
        return None
    measure = next((name for name, words in MEASURES.items() if re.search(words, text)), None)
    if _RELATIVE.search(text) and (measure or re.fullmatch(r"\W*(?:of )?(?:time|year)?\W*", text)):
        return "shares"
    return measure


def is_relative(label: str) -> bool:
    return bool(_RELATIVE.search(_plain(label)))


def sector_centre(label: str) -> float | None:
    """From a label such as NNE, 30, 30°, 'dir 30' or 345-15."""
    text = re.sub(r"\(.*?\)|\[.*?\]|\b(?:sector|sec|dir|direction|wd)\b", "", _plain(label)).strip()
    if (point := compass_degrees(text)) is not None:
        return point
    ends = parse_bin(text)
    if ends is None or not ends.upper <= 360:
        return None
    return (ends.lower + (ends.upper - ends.lower) % 360 / 2) % 360


def whole_circle(names: list[str]) -> Floats | None:
    """The centres of the sectors, if these labels divide the circle evenly."""
    centres = np.array([sector_centre(name) for name in names], dtype=float)
    if centres.size < 4:
        return None
    even = np.arange(centres.size) * 360 / centres.size
    if all("sec" in name.lower() for name in names) and (np.diff(centres) == 1).all():
        return even
    order = np.argsort(centres)
    if not np.allclose(centres[order] - centres.min(), even, atol=0.51):
        return None
    return centres.min() + even[np.argsort(order)]
