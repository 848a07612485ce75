"""The optimiser Muon (K. Jordan and others, 2024)."""

import torch
from torch import Tensor

_DECAY = 0.03


class Muon(torch.optim.Optimizer):
    """Descent along the orthogonalised momentum, which fits small layers better than Adam does.

    PyTorch's own works in bfloat16. Most processors emulate that, slower than the network runs.
    """

    def __init__(self, matrices: list[Tensor], rate: float) -> None:
        super().__init__(matrices, {"lr": rate})

    @torch.no_grad()
    def step(self) -> None:
        (group,) = self.param_groups
        for matrix in group["params"]:
            momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
            direction = matrix.grad.lerp(momentum.lerp_(matrix.grad, 0.05), 0.95)
            is_tall = matrix.shape[0] > matrix.shape[1]
            wide = (direction.T if is_tall else direction) / (direction.norm() + 1e-9)
            for _ in range(5):  # Newton-Schulz steps, with the coefficients of Muon's authors
                gram = wide @ wide.T
                wide = wide.addmm(
                    gram.addmm(gram, gram, beta=-4.775, alpha=2.0315), wide, beta=3.4445
                )
            matrix.mul_(1 - _DECAY * group["lr"]).sub_(
                wide.T if is_tall else wide, alpha=group["lr"]
            )
