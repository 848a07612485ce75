import numpy as np
import pytest
from star_fields import scatter, starlight

from napari_impulse import denoise
from napari_impulse._algorithms.detect.impulses import crowds
from napari_impulse._algorithms.detect.impulses.noise import NoiseCurve
from napari_impulse._algorithms.detect.impulses.suspects import find_suspects
from napari_impulse._core.tiles import tiles_of


def sharing(*marks, spacing=8):
    """For marks drawn beside a grid of pixels 20σ high: whether each gets another's verdict."""
    planes = np.zeros((2, 128, 128), "f4")
    planes[:, 4:90:spacing, 4::spacing] = 20
    for number, mark in enumerate(marks):
        rows, columns = np.shape(mark)
        planes[0, 110 : 110 + rows, 10 + 20 * number :][:, :columns] = mark
    noise = NoiseCurve(np.zeros((2, 1), "f4"), np.ones((2, 1), "f4"), np.zeros((2, 4)))
    suspects = find_suspects(planes, None, noise, *tiles_of(planes.shape, 128, 0))
    stand_ins = crowds.stand_ins(suspects)
    np.testing.assert_array_equal(suspects.planes[stand_ins], suspects.planes)
    shares = (stand_ins != np.arange(len(stand_ins))) & (suspects.rows > 100)
    return [shares[suspects.columns // 20 == number].any() for number in range(len(marks))]


def test_only_a_crowd_shares_verdicts():
    assert sharing([[20]], [[21]]) == [True, True]
    assert sharing([[20]], [[21]], spacing=16) == [False, False]


def on_a_base(height):
    mark = np.full((3, 3), height)
    mark[1, 1] = 20
    return mark


@pytest.mark.parametrize(
    "mark",
    [[[30]], [[-20]], [[20, 3]], on_a_base(1.0)],
    ids=["higher", "dark", "with a neighbour", "lifted"],
)
def test_another_kind_of_lone_pixel_is_judged_anew(mark):
    assert sharing(mark, mark) == [False, True]


@pytest.mark.parametrize("mark", [[[20, 5]], [[3, 20, 3]], on_a_base(2.0)])
def test_what_may_be_the_top_of_a_star_is_always_judged(mark):
    assert sharing(mark, mark) == [False, False]


def test_sharing_hardly_changes_the_result(monkeypatch):
    rng = np.random.default_rng(0)
    hot = scatter(rng, (256, 256), 0.03) * 50 / rng.random((256, 256))
    frame = rng.poisson(100 + starlight(rng, 2.5, 30)) + hot
    _, shared = denoise(frame, "hot-pixels", return_mask=True)
    monkeypatch.setattr(crowds, "_CROWD", 1)
    _, alone = denoise(frame, "hot-pixels", return_mask=True)
    assert np.count_nonzero(shared != alone) < 0.02 * np.count_nonzero(alone)
