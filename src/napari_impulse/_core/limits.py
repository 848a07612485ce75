"""The largest inputs that we accept."""

#: Pixels in one plane: 32768 × 32768. A plane is always worked on in memory.
MAX_PLANE_PIXELS = 2**30
#: Planes in one file. Beyond that, the list of its chunks alone would take gigabytes.
MAX_PLANES = 2**24
#: The side of a filter's window. The time for each pixel grows at least with its area.
MAX_WINDOW = 99


def check_plane_size(height: int, width: int) -> None:
    """Refuse a plane that is too large, before anything is allocated for it."""
    if height * width > MAX_PLANE_PIXELS:
        raise ValueError(
            f"A plane of {height:,} × {width:,} pixels is over the limit of "
            f"{MAX_PLANE_PIXELS:,} (32768 × 32768). Crop it or split it into tiles."
        )
