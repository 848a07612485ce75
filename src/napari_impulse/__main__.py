"""``python -m napari_impulse`` is the command ``napari-impulse``."""

import sys

from napari_impulse._cli import main

if __name__ == "__main__":
    sys.exit(main())
