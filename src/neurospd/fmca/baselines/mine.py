"""Mutual information neural estimation (Belghazi et al. 2018), as Appendix C.2 adapts it."""

import numpy as np
import torch
from torch import Tensor, nn

from neurospd.fmca.networks import Rescale, TemporalNetwork, mlp
from neurospd.fmca.settings import Recipe
from neurospd.fmca.training import Rows, apply, device_of, fetch, optimise
from neurospd.nn.training import resolve_device, seeded

_FLOOR = 1e-5
_SMOOTHING = 0.9


class Critic(nn.Module):
    """h(x, y): FMCA's two temporal networks under one channel network with a sigmoid output.

    Since 0 < h < 1, the estimate stays below one nat however strong the dependence.
    """

    def __init__(self, x: Rows, y: Rows, recipe: Recipe) -> None:
        super().__init__()
        network = recipe.network
        self.first, self.second = (
            nn.Sequential(
                Rescale(rows.shape[1:]).calibrate(rows),
                TemporalNetwork(rows.shape[-1], network),
                nn.Flatten(),
            )
            for rows in (x, y)
        )
        inputs = (x.shape[1] + y.shape[1]) * network.n_components
        self.joint = nn.Sequential(mlp(inputs, network.hidden, 1), nn.Sigmoid(), nn.Flatten(0))

    def contrast(self, f: Tensor, g: Tensor) -> tuple[Tensor, Tensor]:
        """Return h of the pairs, and the mean of exp h over the same features mismatched."""
        both = self.joint(torch.cat([f.repeat(2, 1), torch.cat([g, g.roll(1, 0)])], dim=1))
        return both[: len(f)], both[len(f) :].exp().mean() + _FLOOR

    @torch.no_grad()
    def evaluate(self, x: Rows, y: Rows) -> tuple[np.ndarray, float]:
        """Return h of each pair, which is log ρ up to a constant, and the bound in nats."""
        order = np.random.default_rng(0).permutation(len(x))  # neighbours may be alike
        f, g = (
            torch.as_tensor(apply(network, rows)[order], device=device_of(self))
            for network, rows in [(self.first, x), (self.second, y)]
        )
        paired, partition = self.contrast(f, g)
        return paired.cpu().numpy()[order.argsort()], float(paired.mean() - partition.log())


def fit_mine(
    x: Rows, y: Rows, recipe: Recipe, learning_rate: float, seed: int
) -> tuple[Critic, np.ndarray]:
    """Maximise E[h] − log E[exp h]. Return the critic, and the negative bound of each batch."""
    device, tracked = resolve_device(), None

    def loss(batch: Tensor) -> Tensor:
        nonlocal tracked
        features = critic.first(fetch(x, batch, device)), critic.second(fetch(y, batch, device))
        paired, partition = critic.contrast(*features)
        now = partition.detach()
        tracked = now if tracked is None else _SMOOTHING * tracked + (1 - _SMOOTHING) * now
        # The last term is zero. It gives the logarithm a gradient with a smoothed denominator.
        return now.log() - paired.mean() + (partition - now) / tracked

    with seeded(seed):
        critic = Critic(x, y, recipe).to(device)
        training = recipe.training.model_copy(update={"learning_rate": learning_rate})
        return critic, optimise(critic, loss, len(x), training)
