"""The command line's options. This module imports nothing heavy, so that help is instant."""

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from .. import __version__
from .._errors import InputError

LEVEL = 0.95
AIR_DENSITY = 1.225
_MODELS = (
    "nww, weibull, normal, weibull_mixture, normal_mixture, normal_g:G1:G2, normal_g:G1:G2:free "
    "(G1 and G2 from weibull, gamma, lognormal, loglogistic, gompertz), gamma, lognormal, "
    "rayleigh, triple_mixture, auto (the simplest within noise of the best) "
    "or average (all, weighted)"
)
_EXAMPLES = {
    "compare": ["", "station/*.csv --plot fit.png", "inmet/*.CSV --by station"],
    "fit": ["mast.csv --model average --save fit.json", "mast.csv --tab site.tab --height 80"],
    "energy": ["mast.csv --power-curve turbine.csv --plot energy.png"],
}
_MAIN_OPTIONS = {
    *("help", "help_all", "version", "command", "files", "column", "units", "by"),
    *("model", "models", "power_curve", "air_density", "json", "plot", "save", "tab"),
    *("shear", "height", "hub_height"),
}
_EXIT_STATUS = "exit status: 0 done, 1 no converged result, 2 bad input"


def _epilog(*commands: str) -> str:
    lines = [f"  pymc-nww {name} {rest}".rstrip() for name in commands for rest in _EXAMPLES[name]]
    return "\n".join(["examples:", *lines, "", _EXIT_STATUS])


class _ShortHelp(argparse.RawDescriptionHelpFormatter):
    def add_argument(self, action: argparse.Action) -> None:
        if action.dest in _MAIN_OPTIONS:
            super().add_argument(action)


class _FullHelp(argparse.Action):
    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: str | Sequence[object] | None,
        option_string: str | None = None,
    ) -> NoReturn:
        parser.formatter_class = argparse.RawDescriptionHelpFormatter
        parser.print_help()
        parser.exit()


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=_ShortHelp, allow_abbrev=False, **options)
        self.add_argument("--help-all", action=_FullHelp, nargs=0, help="show every option")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help-all.")


def _number_or(kind: Callable[[str], Any]) -> Callable[[str], Any]:
    """Words such as 'auto' pass through, for the library to judge."""

    def convert(text: str) -> Any:
        try:
            return kind(text)
        except ValueError:
            return text

    return convert


def _condition(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"write COLUMN=VALUE, not {text!r}")
    return name, value


def _period(text: str) -> tuple[str, ...]:
    ends = tuple(re.split(r"\s*(?:,|/|\.\.)\s*", text))
    return (text, text) if len(ends) == 1 else ends


def _add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="text tables, xlsx, Parquet or NetCDF, which join in time order, or a frequency table "
        "(default: the bundled demo mast)",
    )
    add = parser.add_argument_group("reading files").add_argument
    add("--column", metavar="NAME", help="the speed column, by name or by position from 1")
    add(
        "--units",
        metavar="UNIT",
        help="m/s, knots, km/h, mph or '0.1 m/s' (default: from the file)",
    )
    add("--dayfirst", action="store_const", const=True, help="01/02/2024 is 1 February")
    add(
        "--monthfirst",
        dest="dayfirst",
        action="store_const",
        const=False,
        help="01/02/2024 is 2 January",
    )
    add(
        "--time-column",
        metavar="NAME",
        help="the date column, by name or position, or all the time's columns, as in 3,4,5",
    )
    add(
        "--time-format",
        metavar="FORMAT",
        help="a strptime format for the time's cells joined by spaces, as in '%%d %%m %%Y %%H'",
    )
    add("--no-time", dest="time_column", action="store_const", const=False, help="ignore times")
    add(
        "--missing",
        action="append",
        default=[],
        metavar="CODE",
        help="a further word or number that marks a missing reading; may be repeated",
    )
    add(
        "--max-bytes",
        type=int,
        metavar="N",
        help="the largest file to read, uncompressed (default: 1 GiB)",
    )

    add("--direction-column", metavar="NAME", help="the vane (default: that nearest the speed)")
    add("--direction-units", metavar="UNIT", help="degrees, tens (of degrees) or radians")
    add("--header-row", type=int, metavar="LINE", help="the line of the column names, from 1")

    add = parser.add_argument_group("choosing rows").add_argument
    add(
        "--where",
        type=_condition,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="one station, variable or grid point; may be repeated",
    )
    add("--start", metavar="TIME", help="the first year, month, day or time to keep, as 2016-02")
    add("--end", metavar="TIME", help="the last one to keep, whole")
    add(
        "--exclude",
        type=_period,
        action="append",
        default=[],
        metavar="FIRST,LAST",
        help="a period to leave out; may be repeated",
    )
    add("--drop-stuck", action="store_true", help="leave out a stuck or dead sensor's readings")

    add = parser.add_argument_group("likelihood and uncertainty").add_argument
    add(
        "--resolution",
        type=_number_or(float),
        metavar="STEP",
        help="the readings' step in m/s, auto (default) or none",
    )
    add(
        "--calm-limit",
        type=_number_or(float),
        metavar="SPEED",
        help="calms are at or under this speed in m/s, or auto (default)",
    )
    add(
        "--calms",
        choices=("separate", "censored"),
        help="a share of their own (default), or light winds",
    )
    add(
        "--block",
        type=_number_or(int),
        metavar="LENGTH",
        help="allow for dependence within blocks: 7D, a number of readings, auto (default if "
        "the file has times) or none",
    )
    add(
        "--paper",
        action="store_true",
        help="the paper's estimator: exact, independent readings, without zeros",
    )
    add("--em", action="store_true", help="take mixtures from their starts by EM, as in the paper")
    add(
        "--weights",
        choices=("month_hour", "seasonal", "none"),
        help="seasonal gives each calendar month its share of the year, and month_hour each hour "
        "of the day too (default: month_hour for energy if the record allows, otherwise none)",
    )

    add = parser.add_argument_group("groups").add_argument
    add("--by", choices=("month", "hour", "sector", "station"), help="a result for each group")
    add("--station-column", metavar="NAME", help="with --by station (default: found by its label)")
    add("--sectors", type=int, metavar="N", help="the number of direction sectors (default: 12)")

    add = parser.add_argument_group("Bayesian inference").add_argument
    add(
        "--bayes",
        action="store_true",
        help="sample the posterior with NUTS; compare then ranks by LOO",
    )
    add("--draws", type=int, metavar="N", help="draws per chain (default: 1000)")
    add("--tune", type=int, metavar="N", help="tuning steps per chain (default: 1000)")
    add("--chains", type=int, metavar="N", help="chains (default: 4)")
    add("--sampler", choices=("pymc", "nutpie", "numpyro"), help="default: PyMC's own choice")
    add("--seed", type=int, metavar="N", help="for sampling and the bootstrap")

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON in place of tables")
    add("--plot", metavar="IMAGE", help="draw to a .png, .svg or .pdf file")
    add("--csv", metavar="FILE", help="write the main table as CSV")
    add(
        "--save",
        metavar="FILE",
        help="save the (best) fit as JSON, or with --bayes the posterior as NetCDF",
    )


def _add_site(add: Callable[..., Any]) -> None:
    add("--hub-height", type=float, metavar="M", help="the height to move speeds to")
    add("--shear", type=float, metavar="ALPHA", help="power-law exponent, with --hub-height")
    add("--power-curve", metavar="FILE", help="speed in m/s and power in kW, or a .wtg file")
    add(
        "--air-density",
        type=float,
        default=AIR_DENSITY,
        metavar="KG_M3",
        help=f"default: {AIR_DENSITY}",
    )
    add(
        "--curve-density",
        type=float,
        metavar="KG_M3",
        help="the air density that the power curve is for, from which it is adjusted",
    )


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="pymc-nww",
        description="Which distribution fits the wind, how surely, and what it means for energy.",
        epilog=_epilog(*_EXAMPLES),
    )
    parser.add_argument("--version", action="version", version=f"pymc-nww {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, summary: str) -> Callable[..., Any]:
        subparser = commands.add_parser(
            name,
            help=summary,
            description=summary,
            usage="%(prog)s [FILE ...] [options]",
            prog=f"pymc-nww {name}",
            epilog=_epilog(name),
        )
        _add_input(subparser)
        if name != "compare":
            subparser.add_argument("--model", metavar="NAME", help=f"{_MODELS} (default: nww)")
            subparser.add_argument(
                "--level", type=float, default=LEVEL, help=f"of the intervals (default: {LEVEL})"
            )
            subparser.add_argument(
                "--tab",
                metavar="FILE",
                help="write the fits as a WAsP .tab file, with --height; implies --by sector",
            )
        subparser.add_argument(
            "--height", type=float, metavar="M", help="the sensor's height (default: the file's)"
        )
        if name != "fit":
            _add_site(subparser.add_argument)
        return subparser.add_argument

    add = command("compare", "fit several models and rank them")
    add(
        "--models",
        type=lambda text: [name.strip() for name in text.split(",")],
        metavar="A,B",
        help=f"from {_MODELS}; or all",
    )
    add(
        "--method",
        choices=("mle", "loo", "holdout"),
        help="rank by AIC (default), by LOO or on held-out blocks",
    )

    add = command("fit", "fit one model, with standard errors and intervals")
    add("--profile", action="store_true", help="profile-likelihood intervals in place of Wald's")
    add(
        "--bootstrap",
        type=int,
        default=0,
        metavar="N",
        help="p-values from N replications",
    )

    add = command("energy", "mean speed, power density and annual energy, with intervals")
    add("--load", metavar="FILE", help="use a result written by --save, in place of data files")
    add(
        "--year-to-year",
        type=float,
        metavar="SHARE",
        help="the spread of yearly mean speeds, such as 0.05 (default: from the record's years)",
    )
    add(
        "--exceedance",
        type=lambda text: [_number_or(float)(speed) for speed in text.split(",")],
        metavar="V,V",
        help="speeds for exceedance probabilities (default: 3,5,10,15)",
    )
    return parser
