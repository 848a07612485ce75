import re

import numpy as np
import pytest
from matplotlib.colors import to_hex
from skimage.metrics import peak_signal_noise_ratio as psnr

from napari_impulse import compare

KEYS = ["mdbutmf", "median"]


@pytest.fixture
def open_compare(docks):
    def open_compare():
        widget = docks.open("Compare")
        for key, item in widget.methods.items.items():
            if (key in widget.methods.chosen()) != (key in KEYS):
                widget.methods.list.itemClicked.emit(item)
        widget.densities.value = "60%, 20"
        return widget

    return open_compare


def test_table_and_curves_show_mean_and_spread(viewer, docks, clean, open_compare):
    from napari.utils.theme import get_theme

    viewer.add_image(clean)
    widget = open_compare()
    widget.seeds.value = 2
    docks.click(widget.run)
    expected = np.reshape(
        [row["psnr"] for row in compare(clean, KEYS, [0.2, 0.6], seeds=2)], (2, 2, 2)
    )
    rows = widget.table.cells()
    assert widget.table.header() == ["Method", "20%", "60%"]
    np.testing.assert_allclose([[c.value for c in row[1:]] for row in rows], expected.mean(1).T)
    assert widget.hint.value.startswith("clean, salt and pepper, 2 seeds. ")
    assert "±" in rows[0][1].text
    assert [row[2].best for row in rows] == [True, False]
    np.testing.assert_allclose(widget.plot.axes.lines[0].get_ydata(), expected.mean(1)[:, 0])
    widget.measure.value = "seconds"
    assert widget.plot.axes.get_ylabel() == "Time (s)"
    viewer.theme = "light"
    assert to_hex(widget.plot.axes.yaxis.label.get_color()) == get_theme("light").text.as_hex()
    viewer.theme = "dark"


def test_a_cell_becomes_a_layer_once(viewer, docks, clean, open_compare):
    stack = np.stack([clean, clean[::-1], clean[:, ::-1]])
    viewer.add_image(stack, name="a")
    widget = open_compare()
    docks.click(widget.run)
    for _ in range(2):
        widget.table.cellClicked.emit(0, 2)
        docks.settle()
    assert [layer.name for layer in viewer.layers] == ["a", "noisy · 60% · a", "MDBUTMF · 60% · a"]
    assert psnr(stack[1:2], viewer.layers[-1].data) == pytest.approx(
        widget.table.cells()[0][2].value
    )


def test_side_by_side(viewer, docks, clean, open_compare):
    viewer.add_image(clean, name="other")
    viewer.add_image(clean, name="a")
    widget = open_compare()
    docks.click(widget.run)
    widget.density.value = 0.2
    docks.click(widget.grid)
    shown = [layer.name.split(" · ")[0] for layer in viewer.layers if layer.visible]
    assert shown == ["a", "noisy", "MDBUTMF", "Median"]
    grid = getattr(viewer, "canvas", viewer).grid
    assert grid.enabled
    widget.table.cellClicked.emit(0, 2)
    docks.settle()
    assert not grid.enabled


def test_every_export(viewer, docks, clean, open_compare, save_as, tmp_path):
    viewer.add_image(clean, name="Boat")
    widget = open_compare()
    docks.click(widget.run)
    for entry, suffix, mark in [
        ("Every run as CSV", ".csv", b"mdbutmf,0.6,0,"),
        ("Table as Markdown", ".md", b"| MDBUTMF |"),
        ("Table as LaTeX", ".tex", rb"60\%"),
        ("Curves as PNG", ".png", b"\x89PNG"),
        ("Curves as SVG", ".svg", b"<svg"),
    ]:
        path = save_as(tmp_path / "export")
        docks.choose(widget.export, entry)
        saved = path.with_suffix(suffix).read_bytes()
        assert mark in saved
        assert suffix == ".png" or re.search(rb"Boat, ?salt.and.pepper", saved)


def test_rows_arrive_one_by_one_and_outlast_cancel(viewer, docks, qtbot, clean, open_compare, gate):
    viewer.add_image(clean)
    widget = open_compare()
    widget.run.native.click()
    qtbot.waitUntil(lambda: widget.table.rowCount() == 1, timeout=60_000)
    docks.click(widget.progress.cancel)
    docks.wait_for_threads()
    assert [row[0].text for row in widget.table.cells()] == ["MDBUTMF"]
    assert "unfinished" in widget.hint.value


@pytest.mark.parametrize("text", ["", "ten", "150", "nan"])
def test_bad_densities_are_refused(viewer, docks, clean, open_compare, notifications, text):
    viewer.add_image(clean)
    widget = open_compare()
    widget.densities.value = text
    docks.click(widget.run)
    assert "percentages from 0 to 100" in notifications.pop()


def test_the_four_papers_are_ticked_at_first(docks):
    assert set(docks.open("Compare").methods.chosen()) >= {"mdbutmf", "idbatmf", "mdbut", "amf-nlm"}
