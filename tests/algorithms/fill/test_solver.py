import numpy as np
import pytest
from scipy import sparse

from napari_impulse._algorithms.fill.solver import FRAME, Solver
from napari_impulse._tiles import framed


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
    Solver(field, framed(holes, FRAME)).relax(0.3, 1e-6, coupling if shape[0] == 3 else None)
    expected = solve_directly(values, holes, 0.3, coupling[: shape[0], : shape[0]])
    np.testing.assert_allclose(field[:, FRAME:-FRAME, FRAME:-FRAME], expected, atol=1e-3)
