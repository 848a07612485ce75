from itertools import chain

import dask.array as da
import numpy as np
import pytest
from scipy.ndimage import binary_dilation, gaussian_filter, median_filter
from skimage import data
from star_fields import scatter, star, star_field, starlight

from benchmarks import detection
from napari_impulse import denoise, metrics
from napari_impulse.methods import HotPixels

FRAMES = HotPixels(compare_frames=True)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def changed(image, method="hot-pixels"):
    return denoise(image, method, return_mask=True)[1]


SHAPES = {
    "pixel": np.ones((1, 1), bool),
    "pair": np.ones((1, 2), bool),
    "diagonal track": np.eye(12, dtype=bool),
    "straight track": np.ones((20, 1), bool),
    "spot": np.ones((4, 5), bool),
}


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("sign", [1, -1])
def test_finds_every_shape_in_corners_at_borders_and_across_tiles(rng, shape, sign):
    clean = rng.normal(5000, 20, (700, 700))
    hit = np.zeros(clean.shape, bool)
    rows, columns = shape.shape
    for top in (0, 350 - rows // 2, 700 - rows):
        for left in (0, 350 - columns // 2, 700 - columns):
            hit[top : top + rows, left : left + columns] = shape
    noisy = clean + sign * hit * rng.uniform(1000, 3000, clean.shape)
    result, mask = denoise(noisy, "hot-pixels", return_mask=True)
    np.testing.assert_array_equal(mask, hit)
    assert np.abs(result - clean)[mask].max() < 150


@pytest.mark.parametrize(
    ("which", "expected"), [("bright", [5]), ("dark", [20]), ("both", [5, 20])]
)
def test_which(rng, which, expected):
    image = rng.normal(500, 5, (32, 32))
    image[5, 5], image[20, 20] = 900, 100
    assert np.nonzero(changed(image, HotPixels(which=which)))[0].tolist() == expected


def test_the_threshold_is_in_units_of_the_noise_at_each_brightness(rng):
    level = np.tile(np.geomspace(100, 10000, 300), (300, 1))
    hit = scatter(rng, level.shape, 0.002)
    image = rng.poisson(level) + hit * 12 * np.sqrt(level)
    assert changed(image, HotPixels(threshold=8))[hit].mean() > 0.95
    assert changed(image, HotPixels(threshold=18))[hit].mean() < 0.05


@pytest.mark.parametrize(("gain", "offset"), [(37, 32768), (1e-20, 0), (1, 1e9), (1e200, -1e203)])
def test_gain_and_offset_do_not_matter(rng, gain, offset):
    hit = scatter(rng, (128, 128), 0.002)
    counts = rng.poisson(30, hit.shape) + 300 * hit
    np.testing.assert_array_equal(changed(counts * float(gain) + offset), hit)


@pytest.mark.parametrize("mean", [0.001, 0.02, 0.5, 3])
def test_sparse_counts_are_signal(rng, mean):
    counts = rng.poisson(mean, (300, 300))
    counts[100, 100] = 200
    mask = changed(counts * 16 + 100)
    assert mask[100, 100]
    assert mask.sum() <= 3  # the tail of a Poisson distribution reaches 6σ now and then


def test_coarse_quantisation_is_no_impulse(rng):
    smooth = np.add.outer(np.linspace(0, 3, 200), np.linspace(0, 2, 200))
    assert not changed(np.round(smooth + rng.normal(0, 0.15, smooth.shape)) * 256).any()


def test_finds_impulses_without_any_noise():
    image = np.full((40, 40), 7, np.uint8)
    image[3, 30] = image[39, 0] = 90
    assert (denoise(image, "hot-pixels") == 7).all()


@pytest.mark.parametrize("width", [1.3, 1.8, 2.5, 4])
@pytest.mark.parametrize("count", [3, 200])
def test_spares_stars(rng, width, count):
    assert not changed(star_field(rng, width, count)).any()


@pytest.mark.parametrize("width", [2, 3])
def test_tells_hot_pixels_from_stars(rng, width):
    stars = star_field(rng, width, 50)
    hit = scatter(rng, stars.shape, 0.003)
    mask = changed(stars + hit * 10 ** rng.uniform(2.3, 4, hit.shape))
    assert mask[hit].mean() > 0.95
    assert not mask[~binary_dilation(hit, np.ones((3, 3)))].any()


def hot_pixels_of_a_worn_sensor(rng, shape, share):
    """Heights in σ, of which there are ever more towards the noise."""
    return scatter(rng, shape, share) * np.minimum(4 / rng.random(shape), 3000)


def test_an_open_beam_loses_its_flashes(rng):
    mottle = gaussian_filter(rng.normal(0, 1, (400, 400)), 0.75)
    clean = 1.8 * mottle / mottle.std() + rng.normal(0, 0.5, mottle.shape)
    places, heights = rng.uniform(5, 395, (40, 2)), 10 ** rng.uniform(1.2, 2.3, 40)
    flashes = [star(400, *at, 1.6) for at in places]
    flashes = sum(height * one / one.max() for one, height in zip(flashes, heights, strict=True))
    noisy = clean + flashes + hot_pixels_of_a_worn_sensor(rng, clean.shape, 0.012)
    assert changed(noisy)[flashes > 12].mean() > 0.9


@pytest.mark.parametrize("width", [1.5, 2.2])
def test_stars_are_no_flashes_even_on_an_uncooled_sensor(rng, width):
    light = starlight(rng, width, 40)
    on_stars = binary_dilation(light > 10, iterations=2)
    hot = 10 * hot_pixels_of_a_worn_sensor(rng, light.shape, 0.012) * ~on_stars
    noisy = rng.poisson(100 + light) + hot
    result = denoise(noisy, "hot-pixels")
    assert (noisy - result)[on_stars].sum() < 0.005 * light.sum()
    assert np.mean(result[hot > 200] < 200) > 0.95


def test_a_hot_cluster_does_not_take_the_spot_that_it_lies_on(rng):
    light, hit = np.zeros((256, 256)), np.zeros((256, 256), bool)
    for row, column in 16 + 32 * np.array(list(np.ndindex(8, 8))):
        light += 3e4 * star(256, *rng.uniform(-1.5, 1.5, 2) + np.array([row, column]), 4)
        top, left = np.array([row, column]) + (12 if rng.random() < 0.75 else 0)
        hit[top : top + rng.integers(1, 3), left : left + rng.integers(1, 3)] = rng.random() < 0.6
    clean = rng.poisson(100 + light)
    noisy = clean + hit * rng.uniform(1500, 2500, hit.shape)
    result, mask = denoise(noisy, "hot-pixels", return_mask=True)
    assert mask[hit & (light < 50)].all()
    # On a spot as bright as itself, a cluster may stay. But the spot must keep its light.
    lost = (clean - result).clip(0).reshape(8, 32, 8, 32).sum(axis=(1, 3))
    assert lost.max() < 0.03 * 3e4


def test_finds_faint_impulses_on_blurred_detail(rng):
    scene = gaussian_filter(rng.normal(0, 1, (256, 256)), 1.5)
    clean = scene / scene.std() * 5 + rng.normal(0, 1, scene.shape)
    hit = scatter(rng, scene.shape, 0.001)
    assert not changed(clean).any()
    assert changed(clean + 20 * hit)[hit].mean() > 0.9


@pytest.mark.parametrize("blur", [0, 0.7])
def test_spares_filaments_and_saturated_areas(rng, blur):
    rows, columns = np.indices((200, 200))
    lines = (
        (rows == 50) | (rows == columns) | (np.abs(np.hypot(rows - 120, columns - 70) - 30) < 0.5)
    )
    scene = gaussian_filter(lines * 2000.0, blur) + 2e6 * star(200, 100, 160, 9)
    assert not changed(np.minimum(rng.poisson(50 + scene), 4095)).any()


@pytest.mark.parametrize(
    "name", ["astronaut", "brick", "camera", "grass", "hubble_deep_field", "moon", "page"]
)
def test_leaves_photographs_alone(name):
    assert changed(getattr(data, name)()).mean() <= 0.0002


def test_the_threshold_counts_from_the_surroundings_of_a_pixel_on_a_ridge(rng):
    image = rng.normal(500, 5, (64, 64)) + 300 * np.exp(-((np.arange(64) - 30) ** 2) / 18)
    image[20, 30] += 150
    assert changed(image, HotPixels(threshold=15))[20, 30]
    assert not changed(image, HotPixels(threshold=45)).any()


def test_a_hot_pixel_beside_a_gap_goes_and_a_star_there_stays(rng):
    image = rng.poisson(1000 + 2e4 * star(96, 30, 30.4, 2.2)).astype("f4")
    image[:, :30] = np.nan
    image[64, 30] += 5000
    assert np.argwhere(changed(image)).tolist() == [[64, 30]]


def test_spares_the_trail_that_a_saturated_star_bleeds(rng):
    image = rng.poisson(300 + starlight(rng, 3, 20) + 3e6 * star(256, 128, 100, 3)).clip(0, 60000)
    image[90:170, 100] = 60000
    assert not changed(image).any()


class TestMosaics:
    GAINS = np.tile([[0.5, 1], [1, 0.7]], (128, 128))

    def test_the_other_colours_speak_for_a_star(self, rng):
        light = self.GAINS * starlight(rng, 2, 15)
        hot = scatter(rng, light.shape, 0.001) & (light < 1)
        frame = rng.poisson(600 * self.GAINS + light) + 1500 * hot
        taken = frame - denoise(frame, "hot-pixels", mosaic=True)
        assert np.abs(taken[hot] - 1500).max() < 150
        assert np.abs(taken[~hot]).sum() < 0.002 * light.sum()

    def test_sharp_changes_of_colour_do_not_hide_hot_pixels(self, rng):
        patches = rng.uniform(200, 4000, (3, 20, 20)).repeat(26, 1).repeat(26, 2)[:, :256, :256]
        patches = gaussian_filter(patches, (0, 1, 1))
        clean = rng.poisson(np.choose(np.tile([[0, 1], [1, 2]], (128, 128)), patches))
        hot = np.zeros(clean.shape, bool)
        hot[6::39, 6::39] = True
        taken = denoise(clean + 1500 * hot, "hot-pixels", mosaic=True, return_mask=True)[1]
        assert taken[hot].mean() > 0.9
        assert taken[~hot].mean() < 0.001

    def test_a_red_star_is_no_cluster_of_hot_pixels(self, rng):
        light = 1e5 * star(256, 100, 100, 6) * (self.GAINS == 0.5)
        frame = rng.poisson(600 * self.GAINS + light)
        assert not denoise(frame, "hot-pixels", mosaic=True, return_mask=True)[1].any()


def test_the_faint_rim_of_an_impulse_stays(rng):
    image = rng.poisson(400 + starlight(rng, 3, 30)).astype(float)
    hot = scatter(rng, image.shape, 0.002) & (image < 450)
    rim = binary_dilation(hot) & ~hot & (image < 450)
    image[rim], image[hot] = 465, 5000
    mask = changed(image)
    assert mask[hot].mean() > 0.9
    assert mask[rim].mean() < 0.05


def test_kriging_fills_the_same_pixels(rng):
    image = rng.normal(500, 5, (40, 40))
    image[20, 20] = 900
    result = denoise(image, HotPixels(fill="kriging"))
    assert np.argwhere(result != image).tolist() == [[20, 20]]
    assert result[20, 20] == pytest.approx(500, abs=20)


class TestRealFiles:
    def test_neutron(self, load):
        frame = load("real/neutron/edge20mm_0002.tif")
        result, mask = denoise(frame, return_mask=True)
        assert detection.neutron_spikes(result)[detection.neutron_spikes(frame)].mean() <= 0.03
        assert mask.mean() <= 0.05
        before, after = (
            np.median(np.abs(np.diff(image[150:450, 40:110].astype(float))).max(axis=1))
            for image in (frame, result)
        )
        assert after == pytest.approx(before, rel=0.02)  # the edge's steepest step

    def test_the_open_beam_beside_the_specimen_alone(self, load):
        frames = np.stack([load(f"real/neutron/edge20mm_000{n}.tif") for n in range(4)])
        gone = []
        for beam in chain(*detection.open_beam(frames)):
            gone.extend(changed(beam)[detection.neutron_spikes(beam)])
        assert np.mean(gone) >= 0.97

    def test_membranes(self, load):
        mask = changed(load("real/membranes_one_hot_pixel.tif"), "auto")
        assert mask[:, 80, 282].all()
        assert mask.sum() <= 20

    def test_mass_cytometry(self, load):
        mask = changed(load("real/imc_hot_pixels.ome.tiff"), "auto")
        assert mask[2, 45, 42]
        assert mask[:2].mean() <= 0.005

    def test_spike_among_saturated_cells(self, load):
        image = load("real/scanr_12bit_offset32768.tif")
        result = denoise(image)
        assert result[805, 90:94].max() < median_filter(image[800:811, 86:98], 5).max() + 50
        assert (result[image == image.max()] == image.max()).all()

    @pytest.mark.parametrize(
        ("name", "most"),
        [
            ("plant_12bit_saturated.tif", 0.002),
            ("mri_black_background.tif", 0.002),
            *((name, 0.0002) for name in detection.CLEAN),
        ],
    )
    def test_clean(self, load, name, most):
        assert changed(load(f"real/{name}"), "auto").mean() <= most

    @pytest.mark.parametrize("name", detection.CLEAN)
    def test_beats_a_tuned_remove_outliers(self, load, rng, name):
        clean = load(f"real/{name}")
        noisy, hit = detection.plant(clean, rng)
        result, mask = denoise(noisy, "hot-pixels", return_mask=True)
        tuned, _ = detection.best_remove_outliers(clean, noisy)
        assert mask[hit].mean() >= 0.9
        assert metrics.psnr(clean, result) >= metrics.psnr(clean, tuned) + 3


class TestComparingFrames:
    @pytest.mark.parametrize("lazy", [False, True])
    def test_finds_spikes_in_every_frame_even_on_fine_detail(self, rng, lazy):
        scene = rng.uniform(100, 400, (64, 64))
        hit = scatter(rng, (5, 64, 64), 0.001)
        stack = rng.poisson(scene, hit.shape) + 500 * hit
        mask = np.asarray(changed(da.from_array(stack, (2, 64, 64)) if lazy else stack, FRAMES))
        assert mask[hit].mean() > 0.95
        assert not mask[~hit].any()

    def test_finds_a_blurred_spot(self, rng):
        stack = rng.poisson(100, (3, 64, 64)).astype(float)
        stack[1] += 20000 * star(64, 30, 30, 1.4)
        assert denoise(stack, FRAMES).max() < 300

    @pytest.mark.parametrize(
        ("width", "speed"), [(0.1, 1), (0.1, 2), (2.5, 0.5), (2.5, 3), (2.5, 9)]
    )
    def test_spares_what_moves(self, rng, width, speed):
        scene = [100 + 20000 * star(80, 30, 8 + speed * frame, width) for frame in range(8)]
        assert not changed(rng.poisson(scene), FRAMES).any()

    def test_spares_what_blinks_for_longer_or_stays(self, rng):
        scene = np.full((7, 64, 64), 100.0)
        scene[2:4, 10, 10] = 3000, 2000
        scene[2:5, 30, 30] = 1500, 3000, 1500
        scene[:, 50, 50] = 30000
        assert not changed(rng.poisson(scene), FRAMES).any()

    def test_finds_spots_that_one_frame_would_take_for_stars(self, rng):
        stack = rng.poisson(100, (3, 256, 256)).astype(float)
        light = starlight(rng, 1.3, 100)
        stack[1] += light
        assert (stack - denoise(stack, FRAMES)).sum() > 0.8 * light.sum()

    def test_spares_a_star_that_neither_neighbour_has_measured(self, rng):
        stack = rng.poisson(100 + 5000 * star(64, 30, 30, 1), (3, 64, 64)).astype(float)
        stack[::2, 27:34, 27:34] = np.nan
        assert not changed(stack, FRAMES).any()

    def test_is_not_misled_by_a_flickering_lamp(self, rng):
        scene = np.multiply.outer([1, 1.3, 0.8, 1.1], gaussian_filter(data.camera()[::4, ::4], 1))
        stack = rng.poisson(10 * scene + 100)
        stack[:, 20, 20:100:20] += 3000 * np.eye(4, dtype=int)
        assert np.argwhere(changed(stack, FRAMES)).tolist() == [
            [frame, 20, 20 + 20 * frame] for frame in range(4)
        ]
