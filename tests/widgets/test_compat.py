"""Each use of a private part of napari or magicgui still does what it is there for."""

from napari_impulse._widgets import compat


def test_the_viewer_is_unwrapped(viewer):
    from napari.utils._proxies import PublicOnlyProxy

    assert compat.unwrapped(PublicOnlyProxy(viewer)) is compat.unwrapped(viewer) is viewer


def test_grid_and_camera_are_found(viewer):
    assert not compat.grid_of(viewer).enabled
    assert compat.camera_of(viewer).zoom > 0


def test_the_view_fits_the_visible_layers(viewer, noisy):
    viewer.add_image(noisy)
    compat.fit_view_to_visible(viewer)
    assert tuple(compat.camera_of(viewer).center[-2:]) == (47.5, 63.5)


def test_a_widgets_label_and_owner_are_found(viewer):
    from magicgui.widgets import Container, SpinBox

    form = Container(widgets=[SpinBox(label="Size")])
    assert compat.label_of(form[0]).text() == "Size"
    assert compat.magicgui_widget_of(form.native) is form


def test_a_listener_is_called_before_napari_slices(qapp, noisy_stack):
    from napari.components import ViewerModel

    model, calls = ViewerModel(), []
    model.add_image(noisy_stack).events.set_data.connect(lambda: calls.append("napari"))
    compat.connect_before_napari(model.dims.events.ndisplay, lambda: calls.append("ours"))
    model.dims.ndisplay = 3
    assert calls[:2] == ["ours", "napari"]


def test_a_blocked_layer_is_not_sliced_when_it_is_shown(viewer, noisy):
    layer, calls = viewer.add_image(noisy, visible=False), []
    layer.events.set_data.connect(lambda: calls.append("sliced"))
    for is_blocked, expected in [(True, []), (False, ["sliced"])]:
        compat.block_slicing(layer, is_blocked)
        layer.visible = True
        assert calls == expected


def test_a_docks_place_is_forgotten(viewer, docks):
    name = docks.open("Repair").native.parent().name
    assert name in compat.remembered_dock_names()
    compat.forget_dock_place(name)
    assert name not in compat.remembered_dock_names()


def test_previews_come_and_go_in_the_canvass_own_context(shown, docks, qtbot, noisy_stack):
    """In any other context, software OpenGL would crash this process sooner or later."""
    from qtpy.QtGui import QOpenGLContext

    canvas, were_current = shown.window._qt_viewer.canvas.native, []

    def note():
        were_current.append(QOpenGLContext.currentContext() == canvas.context())

    shown.add_image(noisy_stack)
    widget = docks.open("MDBUTMF")
    shown.layers.events.removing.connect(note)
    try:
        for number in range(6):
            docks.click(widget.preview.switch)
            qtbot.wait(30)
            canvas.doneCurrent()
            docks.click(widget.apply if number % 2 else widget.preview.switch)
            qtbot.wait(30)
    finally:
        shown.layers.events.removing.disconnect(note)
    assert were_current == [True] * 6
