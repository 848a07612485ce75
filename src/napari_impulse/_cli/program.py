"""The entry point: choose a subcommand, and turn what goes wrong into an exit code."""

import argparse
import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from importlib.metadata import version
from pathlib import Path

from napari_impulse._api.command_line import PROGRAM
from napari_impulse._cli import bad_pixels, compare, denoise, metrics, noise, repair
from napari_impulse._cli.console import complain
from napari_impulse._cli.options import Commands, UsageError, add_command, repeat_nodata
from napari_impulse._io.errors import explain

_FAILED, _MISUSED = 1, 2
_SIGNALLED = 128  # plus the signal's number, as shells have it
_EPILOG = f"""\
to start:
  {PROGRAM} denoise scan.tif -o clean.tif
  {PROGRAM} denoise --help

exit codes: 0 all done, 1 a file failed, 2 wrong usage, 130 interrupted"""


class _Stopped(BaseException):
    """A signal has asked us to end. Its argument is the signal's number."""


def main(argv: Sequence[str] | None = None, show_window: Callable[[], None] | None = None) -> int:
    """Run the command, and return its exit code. `show_window` opens the demo in napari."""
    words = repeat_nodata(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors == "strict":
            stream.reconfigure(errors="backslashreplace")  # any file name can be printed
    try:
        args = _make_parser(words).parse_args(words or ["--help"])
        args.show_window = show_window
        # Qt's event loop would swallow the exception, and `kill` would not end the demo.
        with nullcontext() if args.run is _run_demo else _stopping_on_signals():
            return int(args.run(args))
    except SystemExit as stop:  # argparse's, after --help or a mistake
        return int(stop.code or 0) if words else _MISUSED
    except (KeyboardInterrupt, _Stopped) as stop:
        complain("Interrupted. Finished outputs are whole, and no other was left behind.")
        return _SIGNALLED + int(stop.args[0] if isinstance(stop, _Stopped) else signal.SIGINT)
    except BrokenPipeError:  # such as from `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILED
    except Exception as error:  # such as from a cluster, too
        complain(explain(error))
        return _MISUSED if isinstance(error, UsageError) else _FAILED
    finally:
        if argv is None:
            # The process is about to end. This spares Python a search for garbage among all of
            # numba's objects, which takes longer than denoising a frame.
            gc.freeze()


def _make_parser(words: Sequence[str]) -> argparse.ArgumentParser:
    """The parser. It depends on the words, as only the chosen method shows its options."""
    parser = argparse.ArgumentParser(
        PROGRAM,
        description="Remove salt-and-pepper noise, hot pixels and cosmic rays from image files,\n"
        "and leave every good pixel untouched.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {version(PROGRAM)}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    denoise.add_to(commands, words)
    repair.add_to(commands, words)
    bad_pixels.add_to(commands, words)
    for module in (noise, metrics, compare):
        module.add_to(commands)
    _add_demo(commands)
    return parser


def _add_demo(commands: Commands) -> None:
    parser = add_command(commands, "demo", "Show what it does, on a sample image.", _run_demo)
    parser.add_argument(
        "--picture",
        type=Path,
        default=Path("napari-impulse-demo.png"),
        metavar="FILE",
        help="Where to save the picture (default: %(default)s).",
    )


def _run_demo(args: argparse.Namespace) -> int:
    from napari_impulse._cli.demo import run_demo

    run_demo(args.picture, args.show_window)
    return 0


@contextmanager
def _stopping_on_signals() -> Iterator[None]:
    """Let `kill` and a closed terminal clean up as Ctrl-C does."""

    def stop(number: int, _frame: object) -> None:
        raise _Stopped(number)

    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    # One that is ignored, as under nohup, stays so.
    ours = [each for each in numbers if is_main and signal.getsignal(each) == signal.SIG_DFL]
    for number in ours:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)
