from pathlib import Path

import pytest

from napari_impulse._io.ordering import in_natural_order, undo_shell_order

SERIES = {
    "counted": ["f1", "f2", "f9", "f10", "F11"],
    "hyphens": ["scan-1", "scan-2", "scan-10"],
    "decimals": ["p_0", "p_0.25", "p_0.5", "p_0.75", "p_1", "p_10.5"],
    "padded decimals": ["p_0.00", "p_0.25", "p_0.50", "p_10.00"],
    "two counters": ["run1.1", "run1.9", "run1.10", "run1.11", "run2.1"],
    "tilts": ["t_-60", "t_-3.5", "t_0", "t_+3", "t_12"],
    "negative tilts": ["t_-60", "t_-30", "t_-3"],
    "signs without a separator": ["t-60", "t-3", "t0", "t30"],
    "dates": ["2024-09-30_9", "2024-09-30_10", "2024-10-01_1"],
    "folders": ["t2/x", "t10/x"],
}


@pytest.mark.parametrize("names", SERIES.values(), ids=SERIES)
def test_names_take_the_order_of_their_numbers(names):
    paths = [Path(f"{name}.tif") for name in names]
    assert in_natural_order(reversed(paths)) == paths
    assert undo_shell_order(sorted(paths, key=str)) == paths


def test_an_order_that_no_shell_gives_is_kept():
    paths = [Path(f"f{number}.tif") for number in (3, 10, 1, 2)]
    assert undo_shell_order(paths) == paths


def test_each_pattern_is_put_in_order_by_itself():
    given = [Path(f"{folder}/f{n}.tif") for folder in ("run2", "run1") for n in (1, 10, 2)]
    meant = [Path(f"{folder}/f{n}.tif") for folder in ("run2", "run1") for n in (1, 2, 10)]
    assert undo_shell_order(given) == meant
