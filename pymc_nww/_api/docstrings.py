"""The text of the data options, which several public functions share."""

import inspect
import re

from .._errors import Function

_DATA_OPTIONS = {
    "counts": """\
counts : array_like of int, optional
    How often each entry of `data` was read. Counts keep no times or order, so they cannot be
    combined with blocks or weights.""",
    "resolution": """\
resolution : float or "auto", optional
    The step to which the readings are rounded, in their own unit. A reading then stands for its
    cell, the interval of true speeds that round to it. "auto" detects the step, also in a
    record that was converted from another unit. By default the readings are taken as exact.""",
    "calm_limit": """\
calm_limit : float or "auto", default 0.0
    Readings at or under this speed are calms, which the sensor could not tell from still air.
    "auto" detects a sensor's floor or starting threshold, and gives 0 if there is none.""",
    "calms": """\
calms : {"separate", "censored"}, default "separate"
    "separate" keeps the calms as a share of their own, and fits the model to the other
    readings. "censored" takes them as light winds of the same distribution, and needs a
    `resolution` or a positive `calm_limit`.""",
    "block": """\
block : str or int, optional
    The length of the blocks, which are stretches of the record within which readings may
    depend on each other: a duration such as "7D", a number of readings, or "auto". A duration
    needs times, and the record must hold at least five blocks. A number counts successive
    times, whatever the order of the rows, and readings of one moment share a block. By default
    readings are taken as independent, which makes intervals too narrow for most time series.""",
    "weights": """\
weights : {"seasonal", "month_hour"}, optional
    Balances a record that has gaps. Each reading weighs the time that it stands for, and
    "seasonal" gives each calendar month its share of the year. "month_hour" also gives each
    hour of the day its share. Both need times. By default every reading weighs the same.""",
}


def with_data_options(function: Function) -> Function:
    """Puts an option's entry in place of each line such as ``{block}`` in the docstring.

    Indented lines under it continue the entry with what is particular to the function.
    """
    if function.__doc__:  # python -OO strips it
        text = inspect.cleandoc(function.__doc__)
        function.__doc__ = re.sub(r"(?m)^\{(\w+)\}$", lambda line: _DATA_OPTIONS[line[1]], text)
    return function
