from pathlib import Path

import pytest
from npe2 import PluginManifest

MANIFEST = PluginManifest.from_distribution("napari-impulse")
PARTS = MANIFEST.contributions
PAPERS = {"MDBUTMF": "mdbutmf", "IDBATMF": "idbatmf", "MDBUT": "mdbut", "AMF-NLM": "amf-nlm"}


def test_the_installed_manifest_is_the_one_in_the_repository():
    source = PluginManifest.from_file(Path(__file__).parents[2] / "napari.yaml")
    assert repr(source.contributions) == repr(PARTS)


@pytest.mark.parametrize("contribution", PARTS.widgets, ids=lambda each: each.display_name)
def test_every_widget_opens_from_its_menu_entry_and_offers_a_sample(viewer, docks, contribution):
    from napari._app_model import get_app_model

    app = get_app_model()
    entries = {
        item.command.title.removesuffix(" (Impulse noise)"): item.command.id
        for menu in PARTS.menus
        for item in app.menus.get_menu(menu)
    }
    app.commands.execute_command(entries[contribution.display_name]).result()
    widget = viewer.window.dock_widgets[f"{contribution.display_name} (Impulse noise)"]
    assert widget.sample.native.isVisibleTo(widget.native)
    assert docks.click(widget.sample) is not None
    assert not widget.sample.native.isVisibleTo(widget.native)
    if contribution.display_name in PAPERS:
        assert widget.method.list.value == PAPERS[contribution.display_name]


def test_every_widget_is_in_a_layers_menu_that_napari_has():
    from napari._app_model.constants import MenuId

    assert set(PARTS.menus) == {MenuId.LAYERS_FILTER, MenuId.LAYERS_MEASURE}
    listed = {item.command for items in PARTS.menus.values() for item in items}
    assert listed == {widget.command for widget in PARTS.widgets}


@pytest.mark.parametrize("sample", PARTS.sample_data, ids=lambda each: each.key)
def test_every_sample_opens(viewer, images, monkeypatch, sample):
    monkeypatch.setenv("NAPARI_IMPULSE_DATA", str(images / "classic"))
    (layer,) = viewer.open_sample("napari-impulse", sample.key)
    assert layer.rgb == sample.key.endswith("colour")


def test_the_demo_shows_three_layers_and_their_metrics(viewer, docks):
    from napari_impulse._widgets.docks.demo import fill

    fill(viewer)
    docks.settle()
    table = viewer.window.dock_widgets["Metrics (napari-impulse)"].table
    _, noisy, denoised = (row[2].value for row in table.cells())
    assert len(viewer.layers) == 3
    assert denoised > noisy + 15
