"""Options that several subcommands share."""

import argparse
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

from napari_impulse._cli.console import complain
from napari_impulse._cli.spelling import PROGRAM
from napari_impulse._io.batch import Options

#: What `ArgumentParser.add_subparsers` returns; its class is private.
Commands: TypeAlias = Any
_CONNECT_SECONDS = 10


class UsageError(ValueError):
    """The command line itself is wrong."""


@contextmanager
def as_usage() -> Iterator[None]:
    """Put the errors of a step down to the command line."""
    try:
        yield
    except (ValueError, TypeError) as error:
        raise UsageError(str(error)) from None


def add_command(
    commands: Commands,
    name: str,
    summary: str,
    run: Callable[[argparse.Namespace], int],
    *,
    usage: str = "",
    epilog: str = "",
) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(
        name,
        help=summary,
        description=summary,
        usage=f"{PROGRAM} {name} {usage} [options]" if usage else None,
        epilog=epilog,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # --h and --p are options of their own
    )
    # argparse would take -1e-5 for an option, and has no public way to change that.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.set_defaults(run=run)
    return parser


def add_reading(parser: argparse.ArgumentParser, *, value_range: bool = True) -> Any:
    group = parser.add_argument_group("how to read the images")
    if value_range:
        group.add_argument(
            "--value-range",
            nargs=2,
            type=number,
            metavar=("LO", "HI"),
            help="The values of black and white, such as 0 4095. By default they are found from "
            "each file, which may take one more pass over it.",
        )
    group.add_argument(
        "--axes",
        nargs=2,
        type=int,
        metavar=("ROW", "COLUMN"),
        help="The two image axes, counted from 0. By default the file's own Y and X.",
    )
    group.add_argument(
        "--rgb",
        action=argparse.BooleanOptionalAction,
        help="Whether the last axis holds colours. By default as the file says.",
    )
    group.add_argument(
        "--series",
        type=whole_number(0),
        metavar="N",
        help="Which image to take from a file that holds several, counted from 0.",
    )
    return group


def add_running(
    parser: argparse.ArgumentParser, *, workers: bool = True, scheduler: bool = True
) -> Any:
    group = parser.add_argument_group("how to run")
    group.add_argument(
        "--overwrite", action="store_true", help="Write over existing outputs, but never an input."
    )
    if workers:
        group.add_argument(
            "--workers",
            type=whole_number(1),
            metavar="N",
            help="The number of threads (default: one for each core).",
        )
    if scheduler:
        group.add_argument(
            "--scheduler",
            metavar="ADDRESS",
            help="Compute on a dask cluster, whose workers see the inputs under the same paths.",
        )
    group.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="Whether to show a progress bar. By default only in a terminal.",
    )
    return group


def read_options(args: argparse.Namespace) -> Options:
    value_range = getattr(args, "value_range", None)
    if value_range and not value_range[0] < value_range[1]:
        raise UsageError("--value-range must be two different numbers, the lower first.")
    return Options(
        value_range=value_range and tuple(value_range),
        rgb=args.rgb,
        axes=args.axes and tuple(args.axes),
        workers=getattr(args, "workers", None),
        series=args.series,
        lazy=getattr(args, "scheduler", None) is not None,
    )


@contextmanager
def on_cluster(address: str | None) -> Iterator[None]:
    """Send all that dask computes to a scheduler, if there is one."""
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ModuleNotFoundError:
        raise UsageError("--scheduler needs: pip install 'napari-impulse[cluster]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise OSError(f"No dask scheduler answers at {address} ({error}).") from None
    with client:
        if not client.nthreads():
            complain("The cluster has no worker yet. Waiting for one.")
        yield


def number(text: str) -> float:
    """Whole numbers stay exact, as the range of a 64-bit image needs."""
    try:
        return int(text)
    except ValueError:
        return float(text)


def whole_number(minimum: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < minimum:
            problem = f"must be a whole number of at least {minimum}; got {text!r}."
            raise argparse.ArgumentTypeError(problem)
        return int(text)

    return parse
