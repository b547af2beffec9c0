"""Mutual information neural estimation (Belghazi et al. 2018), as Appendix C.2 adapts it."""

import numpy as np
import torch
from torch import Tensor, nn

from neurospd.fmca.networks import Rescale, TemporalNetwork, mlp
from neurospd.fmca.settings import Recipe
from neurospd.fmca.training import Rows, apply, fetch, optimise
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
        """Return h of the pairs, and of the same features mismatched."""
        both = self.joint(torch.cat([f.repeat(2, 1), torch.cat([g, g.roll(1, 0)])], dim=1))
        return both[: len(f)], both[len(f) :]

    def log_ratio(self, x: Rows, y: Rows) -> np.ndarray:
        """Return h of each pair, which is log ρ up to a constant."""
        return apply(self.joint, np.hstack([apply(self.first, x), apply(self.second, y)]))

    def bound_terms(self, x: Rows, y: Rows) -> np.ndarray:
        """Return each pair's term of the bound in nats: their mean is the estimate.

        E[exp h] is taken over every x with every y. One pairing would be cheaper, but its chance
        matches can carry the estimate beyond what any critic can attain.
        """
        f, g = apply(self.first, x), apply(self.second, y)
        partitions = np.zeros(len(g))
        for row, count in zip(*np.unique(f, axis=0, return_counts=True), strict=True):
            mismatched = apply(self.joint, np.hstack([np.broadcast_to(row, f.shape), g]))
            partitions += np.exp(mismatched) * count / len(f)
        partition = partitions.mean()
        return apply(self.joint, np.hstack([f, g])) - np.log(partition) + 1 - partitions / partition


class MineLoss:
    """The negative Donsker-Varadhan bound of a batch, log E[exp h] − E[h].

    The logarithm's gradient is divided by a running mean of E[exp h], which lessens its bias.
    """

    def __init__(self) -> None:
        self._tracked: Tensor | None = None

    def __call__(self, paired: Tensor, mismatched: Tensor) -> Tensor:
        partition = mismatched.exp().mean() + _FLOOR
        now = partition.detach()
        self._tracked = now if self._tracked is None else now.lerp(self._tracked, _SMOOTHING)
        # The last term is zero, and carries the gradient.
        return now.log() - paired.mean() + (partition - now) / self._tracked


def fit_mine(
    x: Rows, y: Rows, recipe: Recipe, learning_rate: float, seed: int
) -> tuple[Critic, np.ndarray]:
    """Maximise E[h] − log E[exp h]. Return the critic, and the negative bound of each batch."""
    device, bound = resolve_device(), MineLoss()

    def loss(batch: Tensor) -> Tensor:
        features = critic.first(fetch(x, batch, device)), critic.second(fetch(y, batch, device))
        return bound(*critic.contrast(*features))

    with seeded(seed):
        critic = Critic(x, y, recipe).to(device)
        training = recipe.training.model_copy(update={"learning_rate": learning_rate})
        return critic, optimise(critic, loss, len(x), training)
