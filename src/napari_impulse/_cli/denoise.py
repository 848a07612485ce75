"""``napari-impulse denoise``"""

import argparse
from collections.abc import Sequence

from napari_impulse._cli import batch
from napari_impulse._cli.fields import add_method, list_methods, read_method
from napari_impulse._cli.options import Commands, add_command
from napari_impulse._io.batch import denoising
from napari_impulse.methods._registry import METHODS

_EXAMPLES = """\
examples:
  napari-impulse denoise scan.tif -o clean.tif
  napari-impulse denoise scans/ -o clean/ --mask --skip-existing
  napari-impulse denoise "night*/*.fits" -o clean/ --method hot-pixels
  napari-impulse denoise frames/ --stack -o clean.tif --method hot-pixels --compare-frames
  napari-impulse denoise noisy.png -o clean.png --method mdbutmf --no-recursive
  napari-impulse denoise --method amf-nlm --help"""


def add_to(commands: Commands, words: Sequence[str]) -> None:
    """Add the subcommand and its options."""
    parser = add_command(
        commands,
        "denoise",
        "Find and remove impulse noise, and say what was found.",
        _run,
        usage=batch.USAGE,
        epilog=f"{list_methods(METHODS)}\n\n{_EXAMPLES}",
    )
    batch.add_files(parser, marked="changed")
    add_method(parser, METHODS, "auto", words)
    batch.add_settings(parser)


def _run(args: argparse.Namespace) -> int:
    """Carry out the subcommand, and return its exit code."""
    return batch.run_files(args, denoising(read_method(args, METHODS)))
