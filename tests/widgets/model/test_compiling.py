import threading

import numba
import numpy as np
import pytest

from napari_impulse.methods import Mean, Median


@pytest.fixture
def warming():
    """Leaves the warm-up on."""


def test_the_chosen_method_is_run_on_a_sample_of_that_dtype(viewer, docks, warming, monkeypatch):
    seen = []

    def spy(self, image, out, context):
        seen.append((type(self), image.dtype.name, max(image.shape) <= 256))
        out[...] = image

    for method in (Median, Mean):
        monkeypatch.setattr(method, "filter_image", spy)
    rng = np.random.default_rng(0)
    viewer.add_image(rng.integers(1, 250, (600, 600), np.uint8))
    widget = docks.open("MDBUTMF")
    widget.method.list.value = "median"
    docks.settle()
    viewer.add_image(rng.random((40, 40), np.float32))
    docks.settle()
    assert set(seen) == {(Median, "uint8", True), (Median, "float32", True)}
    assert len(viewer.layers) == 2


def test_a_wait_for_the_compiler_is_explained(viewer, docks, qtbot, noisy, monkeypatch):
    go_on = threading.Event()

    def slow_to_compile():
        raise NotImplementedError

    @numba.extending.overload(slow_to_compile)
    def _():
        go_on.wait(60)
        return lambda: 1

    def kernel():
        return slow_to_compile()

    kernel.__module__ = Median.__module__
    monkeypatch.setattr(
        Median, "filter_image", lambda _, __, out, ___: out.fill(numba.njit(kernel)())
    )
    viewer.add_image(noisy)
    widget = docks.open("Denoise")
    widget.method.list.value = "median"
    widget.apply.native.click()
    try:
        qtbot.waitUntil(
            lambda: "Compiling, this once" in widget.progress.compiling.value, timeout=60_000
        )
    finally:
        go_on.set()
    docks.settle()
    assert (widget.progress.compiling.value, len(viewer.layers)) == ("", 2)
