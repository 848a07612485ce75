"""The command ``napari-impulse``, which is also ``python -m napari_impulse``."""

import sys

from napari_impulse import _cli


def main() -> int:
    """Run the command. Its demo is handed a window from here, as it knows nothing of widgets."""
    return _cli.main(show_window=_show_demo)


def _show_demo() -> None:
    """Open the demo in napari, which is imported only now."""
    from napari_impulse._widgets.docks.demo import show_demo

    show_demo()


if __name__ == "__main__":
    sys.exit(main())
