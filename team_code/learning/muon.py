"""The Muon optimiser (Jordan et al. 2024): momentum with an orthogonalised update.

It needs fewer epochs than AdamW. `torch.optim.Muon` refuses convolution kernels, is missing from torch 2.8,
and computes in bfloat16 even where that is emulated and slow. docs/architecture.md has the measurements.
"""

from typing import Any

import torch
from torch import Tensor

from team_code.learning.devices import fast_dtype

MOMENTUM = 0.95
NARROWEST = 16  # A convolution with fewer input or output channels takes AdamW's step.


def orthogonalised(matrix: Tensor) -> Tensor:
    """Newton-Schulz steps that bring every singular value near 1."""
    if len(matrix) > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-9)
    if fast_dtype(matrix.device) == torch.bfloat16:
        matrix = matrix.bfloat16()
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = matrix.addmm(gram.addmm(gram, gram, beta=-4.775, alpha=2.0315), matrix, beta=3.4445)
    return matrix


class Muon(torch.optim.AdamW):
    """Wide convolutions take Muon's step, and every other parameter AdamW's."""

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for weight in group["params"]:
                if weight.ndim in (3, 4) and min(weight.shape[:2]) >= NARROWEST and weight.grad is not None:
                    self.step_convolution(weight, weight.grad, group["lr"], group["weight_decay"])
                    weight.grad = None
        return super().step(closure)

    def step_convolution(self, weight: Tensor, gradient: Tensor, rate: float, decay: float) -> None:
        state = self.state[weight]
        if not state:  # AdamW looks for a step count when it resumes.
            state.update(momentum=torch.zeros_like(weight), step=torch.zeros(()))
        nesterov = gradient.lerp(state["momentum"].lerp_(gradient, 1 - MOMENTUM), MOMENTUM)
        update = orthogonalised(nesterov.flatten(1))
        # Scaled to the size of AdamW's step, so that one learning rate serves both.
        weight.mul_(1 - rate * decay).sub_(
            update.reshape(weight.shape), alpha=0.2 * rate * max(update.shape) ** 0.5
        )
