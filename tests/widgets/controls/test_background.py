import threading

import pytest

from napari_impulse.methods import Median


@pytest.fixture
def start(viewer, docks, qtbot, noisy, gate):
    """Start a run that waits at the gate."""

    def start():
        viewer.add_image(noisy)
        widget = docks.open("Denoise")
        widget.method.list.value = "median"
        widget.apply.native.click()
        qtbot.waitUntil(gate.entered.is_set)
        return widget

    return start


def test_a_run_shows_progress_and_can_be_cancelled(viewer, docks, qtbot, gate, start):
    widget = start()
    qtbot.waitUntil(lambda: widget.progress.bar.native.value() == 50)
    assert not widget.apply.enabled
    docks.click(widget.progress.cancel)
    qtbot.waitUntil(gate.left.is_set)
    assert len(viewer.layers) == 1
    gate.opened.set()
    docks.click(widget.apply)
    assert len(viewer.layers) == 2


def test_closing_the_dock_stops_its_run(viewer, docks, gate, start):
    docks.close(start())
    docks.wait_for_threads()
    assert gate.left.is_set()
    assert len(viewer.layers) == 1


def test_deleting_the_layer_during_a_run_loses_nothing(viewer, docks, gate, start):
    widget = start()
    viewer.layers.clear()
    gate.opened.set()
    docks.settle()
    assert len(viewer.layers) == 1
    assert widget.apply.enabled
    assert not widget.result.mask.enabled


@pytest.mark.parametrize("error", [RuntimeError, StopIteration, MemoryError])
def test_an_error_is_one_notification(viewer, docks, noisy, notifications, monkeypatch, error):
    threads = []

    def fail(*_):
        threads.append(threading.current_thread())
        raise error("broken")

    monkeypatch.setattr(Median, "filter_image", fail)
    viewer.add_image(noisy)
    widget = docks.open("Denoise")
    widget.method.list.value = "median"
    docks.click(widget.apply)
    assert ("memory" if error is MemoryError else "broken") in notifications.pop()
    assert threading.main_thread() not in threads
    widget.method.list.value = "mdbutmf"
    docks.click(widget.apply)
    assert len(viewer.layers) == 2
