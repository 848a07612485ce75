import numpy as np
import pytest
from scipy import sparse

from napari_impulse._algorithms.fill.solver import FRAME, Solver, confine
from napari_impulse._algorithms.fill.sparse import fill_sparse
from napari_impulse._core.tiles import framed, tiles_of


def solve_directly(values, holes, tension, coupling):
    def path(size):
        steps = sparse.csr_array(np.diff(np.eye(size), axis=0))
        return steps.T @ steps

    laplacian = sparse.kronsum(path(values.shape[2]), path(values.shape[1])).toarray()
    energy = np.kron(coupling, laplacian @ laplacian + tension * laplacian)
    result, free = values.astype(float).ravel(), holes.ravel()
    result[free] = np.linalg.solve(energy[free][:, free], -energy[free][:, ~free] @ result[~free])
    return result.reshape(values.shape)


@pytest.mark.parametrize("shape", [(1, 17, 40), (1, 1, 60), (1, 60, 1), (1, 2, 30), (3, 12, 14)])
@pytest.mark.parametrize("share", [0.05, 0.7])
def test_finds_the_surface_of_least_energy(shape, share):
    rng = np.random.default_rng(0)
    values, holes = rng.random(shape, np.float32), rng.random(shape) < share
    coupling = np.array([[2, -1, 0.3], [-1, 2, -0.5], [0.3, -0.5, 1]], np.float32)
    field = framed(values, FRAME)
    solver = Solver(field[None], framed(holes, FRAME)[None])
    solver.relax(np.array([0.3]), 1e-6, coupling if shape[0] == 3 else None)
    expected = solve_directly(values, holes, 0.3, coupling[: shape[0], : shape[0]])
    np.testing.assert_allclose(field[:, FRAME:-FRAME, FRAME:-FRAME], expected, atol=1e-3)


@pytest.mark.parametrize("shape", [(24, 30), (1, 90), (90, 1), (2, 40)])
def test_the_sparse_fill_finds_the_same_surface_in_each_plane(shape):
    rng = np.random.default_rng(0)
    values, holes = rng.random((3, *shape)), rng.random((3, *shape)) < 0.05
    holes[0, :6, :6], holes[1], holes[2, -1, -1] = True, False, True
    tensions, filled = np.array([0.1, 1, 15]), np.empty_like(values)
    fill_sparse(np.where(holes, np.nan, values), holes, filled, tensions, *tiles_of(shape, 99, 0))
    for plane, hidden, tension, result in zip(values, holes, tensions, filled, strict=True):
        expected = solve_directly(plane[None], hidden[None], tension, 1).astype(np.float32)
        confine(expected, hidden[None])
        np.testing.assert_allclose(result, expected[0], atol=0.01)


@pytest.mark.parametrize(("scale", "offset"), [(1, 1e9), (7e305, 0), (1e-290, 0)])
def test_units_do_not_matter_to_the_sparse_fill(scale, offset):
    rng = np.random.default_rng(0)
    values, holes = 255 * rng.random((1, 30, 30)), rng.random((1, 30, 30)) < 0.05
    plain, moved = np.empty((2, *values.shape))
    for planes, out in ((values, plain), (values * scale + offset, moved)):
        fill_sparse(planes, holes, out, np.ones(1), *tiles_of(values.shape, 99, 0))
    np.testing.assert_allclose((moved - offset) / scale, plain, atol=1e-3)
