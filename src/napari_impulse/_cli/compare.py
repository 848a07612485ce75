"""``napari-impulse compare``"""

import argparse
from pathlib import Path

from napari_impulse._api.compare import DEFAULT_AMOUNTS, DEFAULT_METHODS, SEEDS, Comparison, Row
from napari_impulse._api.compare_report import (
    MEASURES,
    Subject,
    rows_to_csv,
    save_curves,
    summary_table,
)
from napari_impulse._api.noise import Noise
from napari_impulse._cli.console import progress_bar, say, say_table
from napari_impulse._cli.fields import add_fields, field_values
from napari_impulse._cli.options import (
    Commands,
    UsageError,
    add_command,
    add_reading,
    add_running,
    as_usage,
    read_options,
)
from napari_impulse._core.parameters import parameters_of
from napari_impulse._io.errors import blaming
from napari_impulse._io.staging import Guard, save_text, staged
from napari_impulse._scoring.tables import to_latex, to_markdown
from napari_impulse.methods._registry import as_method

_PLOTS = (".png", ".svg", ".pdf")
_EXAMPLES = """\
examples:
  napari-impulse compare clean.png
  napari-impulse compare clean.png --methods dba mdbutmf spline --amounts 0.5 0.9 --seeds 5
  napari-impulse compare clean.png --metrics psnr ief --csv runs.csv --plot psnr.svg"""


def add_to(commands: Commands) -> None:
    """Add the subcommand and its options."""
    parser = add_command(
        commands,
        "compare",
        "Add noise to a clean image and score several methods, as the papers do.",
        _run,
        usage="REFERENCE",
        epilog=_EXAMPLES,
    )
    parser.add_argument("reference", type=Path, metavar="REFERENCE", help="The clean image.")
    parser.add_argument(
        "--methods",
        nargs="+",
        default=DEFAULT_METHODS,
        metavar="KEY",
        help=f"As denoise --help lists them (default: {' '.join(DEFAULT_METHODS)}).",
    )
    parser.add_argument(
        "--amounts",
        nargs="+",
        type=float,
        default=DEFAULT_AMOUNTS,
        metavar="A",
        help="The noise densities, from 0 to 1 (default: 0.1 to 0.9).",
    )
    add_fields(parser, [*(spec for spec in parameters_of(Noise) if spec.name == "kind"), SEEDS])
    group = parser.add_argument_group("what to report")
    group.add_argument(
        "--metrics",
        nargs="+",
        type=str.lower,
        choices=list(MEASURES),
        default=["psnr"],
        metavar="NAME",
        help="A table for each of these: %(choices)s (default: psnr).",
    )
    for name, what in [
        ("csv", "every run, with every metric"),
        ("markdown", "the tables as Markdown"),
        ("latex", "the tables as LaTeX"),
        ("plot", f"the first metric's curves: {', '.join(_PLOTS)}"),
    ]:
        group.add_argument(f"--{name}", type=Path, metavar="FILE", help=f"Save {what}.")
    add_reading(parser)
    add_running(parser, scheduler=False)


def _run(args: argparse.Namespace) -> int:
    """Carry out the subcommand, and return its exit code."""
    options = read_options(args)
    guard = _check_outputs(args)
    with as_usage():
        methods = [as_method(key) for key in args.methods]
        amounts = [Noise(amount).amount for amount in args.amounts]
    file = options.open(args.reference)
    source = options.source(file)
    with options.threads_for(source.image), progress_bar(args.progress) as progress:
        comparison = Comparison(
            source.image,
            methods,
            amounts,
            value_range=options.value_range,
            rgb=source.layout.rgb,
            axes=source.layout.axes,
            nodata=source.nodata,
            mosaic=options.mosaic,
            declared_mosaic=file.metadata.mosaic,
            **field_values(args),
        )
        rows = list(comparison.rows(progress))
    _report(rows, Subject(args.reference.name, comparison.kind), args, guard)
    return 0


def _check_outputs(args: argparse.Namespace) -> Guard:
    """Refuse now what would be refused after minutes of work."""
    if args.plot and args.plot.suffix.lower() not in _PLOTS:
        raise UsageError(f"{args.plot}: End the plot's name in {', '.join(_PLOTS)}.")
    paths = [path for path in (args.csv, args.markdown, args.latex, args.plot) if path]
    if len({path.absolute() for path in paths}) < len(paths):
        raise UsageError("Each of --csv, --markdown, --latex and --plot needs a file of its own.")
    guard = Guard([args.reference], args.overwrite)
    for path in paths:
        guard.check(path)
    return guard


def _report(rows: list[Row], subject: Subject, args: argparse.Namespace, guard: Guard) -> None:
    """Show the tables, and save the files that were asked for."""
    tables = [summary_table(rows, measure) for measure in args.metrics]
    for index, table in enumerate(tables):
        if index:
            say("")
        say_table(*table)
    if args.csv:
        save_text(args.csv, rows_to_csv(rows, subject), guard)
    for path, render in ((args.markdown, to_markdown), (args.latex, to_latex)):
        if path:
            save_text(path, "\n".join(render(*table, subject.title) for table in tables), guard)
    if args.plot:
        with staged(args.plot, guard) as place, blaming(args.plot):
            save_curves(place, rows, args.metrics[0], subject)
