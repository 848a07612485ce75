import csv
import io
import statistics

import pytest
from skimage import data

from napari_impulse import add_noise, compare, denoise, methods, metrics
from napari_impulse._api.compare_report import Subject, rows_to_csv, save_curves, summary_table
from napari_impulse._scoring.tables import to_csv, to_latex, to_markdown

CLEAN = data.camera()[100:164, 200:264]
SUBJECT = Subject("a $x_$", "salt-and-pepper")
PLAIN = methods.MDBUTMF(recursive=False)


@pytest.fixture(scope="module")
def rows():
    return compare(CLEAN, ["mdbutmf", PLAIN], [0.2, 0.7], seeds=3)


def test_every_method_sees_the_same_noisy_images(rows):
    assert len(rows) == 2 * 2 * 3
    for row in rows:
        noisy = add_noise(CLEAN, row["amount"], rng=row["seed"])
        result = denoise(noisy, PLAIN if row["method"] == repr(PLAIN) else row["method"])
        assert row["psnr"] == metrics.psnr(CLEAN, result)
        assert row["ief"] == metrics.ief(CLEAN, noisy, result)


def test_the_default_rows_are_those_of_the_first_release():
    labels = [row["method"] for row in compare(CLEAN[:16, :16], amounts=[0.5])]
    assert labels == ["median", "amf", "psmf", "dba", "mdbutmf", "amf-nlm", "spline"]


def test_the_summary_has_mean_and_spread(rows):
    values = [row["psnr"] for row in rows if (row["method"], row["amount"]) == ("mdbutmf", 0.7)]
    header, body = summary_table(rows, "psnr")
    assert header == ["PSNR (dB)", "20%", "70%"]
    assert body[0][::2] == [
        "MDBUTMF",
        f"{statistics.mean(values):.2f} ± {statistics.stdev(values):.2f}",
    ]


def test_csv_keeps_full_precision(rows):
    read = list(csv.DictReader(io.StringIO(rows_to_csv(rows, SUBJECT))))
    assert [float(row["ssim"]) for row in read] == [row["ssim"] for row in rows]


def test_curves_survive_a_perfect_result(tmp_path):
    perfect = compare(CLEAN.clip(1, 254), ["mdbutmf"], [0, 0.5], seeds=2)
    save_curves(tmp_path / "curves.svg", perfect, "ief", SUBJECT)
    assert "MDBUTMF" in (tmp_path / "curves.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"methods": "dba"}, TypeError, "lists"),
        ({"methods": []}, ValueError, "at least one"),
        ({"amounts": [50]}, ValueError, "from 0 to 1"),
        ({"seeds": 0}, ValueError, "seeds"),
    ],
)
def test_bad_options(options, error, cause):
    with pytest.raises(error, match=cause):
        compare(CLEAN, **options)


def test_text_stays_text_in_every_format():
    text = to_csv(["=a", "b"], [[" +1", -1.5], ['x,"y"\r', None]])
    assert list(csv.reader(io.StringIO(text))) == [["'=a", "b"], ["' +1", "-1.5"], ['x,"y"\r', ""]]
    assert "| a\\|b &lt;i&gt; \\*c |" in to_markdown(["h"], [["a|b <i>\n*c"]])
    assert r"50\% \textbackslash{}x\_y & 1 $\pm$ 2 \\" in to_latex("ab", [[r"50% \x_y", "1 ± 2"]])
