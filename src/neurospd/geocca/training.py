"""Train any two encoders on paired views.

An encoder is a module, called as ``encoder(inputs)`` or, if the pairs have domains, as
``encoder(inputs, domains)``. It returns symmetric matrices (pairs, [blocks,] n, n), which stand
for log Z, or vectors (pairs, d), which stand for their upper triangles (Remark 3).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from neurospd.geocca.canonical import require_paired
from neurospd.geocca.objective_settings import OptimizerSettings
from neurospd.geometry import vectorize
from neurospd.nn import riemannian_adam, schedule_momentum
from neurospd.nn.training import seeded, train


@dataclass(frozen=True)
class Pairs:
    """Two views of the same trials, and optionally each trial's integer domain.

    A view is a tensor, or anything else with ``len``, ``[indices]`` and ``.to(device)``.
    """

    first: Any
    second: Any
    domains: Tensor | None = None

    def __post_init__(self) -> None:
        require_paired(self.first, self.second, minimum=1)

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, indices: Tensor | np.ndarray) -> "Pairs":
        indices = torch.as_tensor(indices)
        domains = None if self.domains is None else self.domains[indices]
        return Pairs(_take(self.first, indices), _take(self.second, indices), domains)

    def to(self, device: torch.device | str) -> "Pairs":
        """Return the pairs on ``device``."""
        domains = None if self.domains is None else self.domains.to(device)
        return Pairs(self.first.to(device), self.second.to(device), domains)


def _take(view: Any, indices: Tensor) -> Any:
    if isinstance(view, Tensor) and indices.dtype == torch.long:
        return view.index_select(0, indices.to(view.device))  # several times faster than indexing
    return view[indices]


class PairedEncoders(nn.Module):
    """Two encoders, and the objective that ties their latents together."""

    def __init__(self, first: nn.Module, second: nn.Module, objective: nn.Module) -> None:
        super().__init__()
        self.first, self.second, self.objective = first, second, objective

    def forward(self, pairs: Pairs) -> tuple[Tensor, Tensor]:
        """Return both views' latents as tangent vectors, (pairs, [blocks,] d) each."""
        domains = () if pairs.domains is None else (pairs.domains,)
        first, second = self.first(pairs.first, *domains), self.second(pairs.second, *domains)
        return as_tangent_vectors(first), as_tangent_vectors(second)

    def terms(self, pairs: Pairs) -> dict[str, Tensor]:
        """Return the objective's terms, one value for each block."""
        return self.objective(*self(pairs))

    @torch.no_grad()
    def encode(self, pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
        """Switch to evaluation and return the tangent vectors as arrays."""
        first, second = self.eval()(pairs)
        return first.double().cpu().numpy(), second.double().cpu().numpy()

    def refit(self, pairs: Pairs) -> None:
        """Set each encoder's normalisation, if it has one, from all of ``pairs``, by domain."""
        for encoder, view in ((self.first, pairs.first), (self.second, pairs.second)):
            if callable(refit := getattr(encoder, "refit", None)):
                refit(view, pairs.domains)


def as_tangent_vectors(latents: Tensor) -> Tensor:
    """Return symmetric matrices as norm-preserving vectors, and vectors as they are."""
    return latents if latents.ndim == 2 else vectorize(latents)


def train_pair(
    model: PairedEncoders,
    training: Pairs,
    validation: Pairs | None,
    settings: OptimizerSettings,
    seed: int,
    after_epoch: Callable[[int, Mapping[str, float]], Mapping[str, float] | None] | None = None,
) -> pd.DataFrame:
    """Train ``model`` in place, on the device of the pairs, and return its history.

    The epoch with the least total loss on ``validation`` is kept (appendix K.3), or else the last.
    The losses of blocks are summed, so that each block trains exactly as it would alone.
    """
    generator = torch.Generator().manual_seed(seed)
    domains = torch.zeros(len(training)) if training.domains is None else training.domains.cpu()

    def objective(indices: Tensor) -> dict[str, Tensor]:
        terms = model.terms(training[indices])
        return {name: term.mean() for name, term in terms.items()} | {"loss": terms["loss"].sum()}

    def validate() -> float:
        assert validation is not None
        return float(model.terms(validation)["loss"].sum())

    learnt = [parameter for parameter in model.parameters() if parameter.requires_grad]
    with seeded(seed):  # for dropout
        return train(
            model,
            objective,
            lambda: stratified_batches(domains, settings.batch_size, generator),
            riemannian_adam(learnt, lr=settings.learning_rate, weight_decay=settings.weight_decay),
            epochs=settings.epochs,
            validate=None if validation is None else validate,
            before_epoch=lambda epoch: schedule_momentum(model, epoch, settings.epochs),
            after_epoch=after_epoch,
        )


def stratified_batches(domains: Tensor, size: int, generator: torch.Generator) -> list[Tensor]:
    """Return one epoch's batches, in each of which every domain has its share of the trials.

    Trials that do not fill a last batch wait for another epoch: a correlation needs a full one.
    """
    position = torch.empty(len(domains))
    for domain in domains.unique():
        members = domains == domain
        count = int(members.sum())
        offset = torch.rand((), generator=generator)
        position[members] = (torch.randperm(count, generator=generator) + offset) / count
    batches = position.argsort(stable=True).split(size)
    return list(batches[: max(len(domains) // size, 1)])
