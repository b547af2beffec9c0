"""The objective and the schedule of section 3.3, for a stack of one model a class.

The models stay independent: each has its own batches, clipping and learning rate.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from neurospd.nn.optimizer import Adam
from neurospd.nn.training import shuffled_batches, train
from neurospd.rvae.losses import diversity_loss, kl_divergence
from neurospd.rvae.network import Pass, StackedVAE
from neurospd.rvae.settings import ModelSettings

# From the trials' indices (models, batch) and the decoded vectors, to named terms (models,).
Reconstruction = Callable[[Tensor, Tensor], dict[str, Tensor]]


def total_loss(
    reconstruction: Mapping[str, Tensor], result: Pass, beta: float, gamma: float
) -> dict[str, Tensor]:
    """Return each model's ``loss`` = reconstruction + β · KL + γ · diversity, and its terms."""
    kl = kl_divergence(result.mean, result.log_variance)
    with torch.set_grad_enabled(gamma > 0 and torch.is_grad_enabled()):
        diversity = diversity_loss(result.hidden, result.output_weight)
    loss = sum(reconstruction.values(), torch.add(gamma * diversity, kl, alpha=beta))
    return {"loss": loss, **reconstruction, "kl": kl, "diversity": diversity}


def train_stack(
    network: StackedVAE,
    vectors: Tensor,
    counts: Sequence[int],
    reconstruction: Reconstruction,
    settings: ModelSettings,
) -> pd.DataFrame:
    """Minimise `total_loss` (Eq. 3.14) for every model.

    ``vectors`` holds the classes' trials end to end, and ``counts`` their numbers. Returns a row
    for each ``model`` and ``epoch``: the ``loss``, its terms, ``beta``, ``learning_rate`` and the
    ``step`` reached.
    """
    vectors = vectors.float()
    batch_size = settings.batch_size_for(vectors.shape[1])
    betas = np.linspace(settings.kl_start, settings.kl_end, settings.epochs).tolist()
    models = list(network.models)
    optimizer = Adam(
        models, settings.learning_rate, weight_decay=settings.weight_decay, decoupled=True
    )
    plateau = HalveOnPlateau(optimizer, settings.patience)
    steps: defaultdict[str, list[Tensor]] = defaultdict(list)
    history: defaultdict[str, list[float]] = defaultdict(list, model=[], epoch=[])

    def noise(indices: Tensor) -> Tensor:
        return torch.randn(*indices.shape, settings.latent_size).to(vectors.device)

    def batches() -> list[Tensor]:
        orders = class_orders(counts)
        return [orders[:, batch] for batch in shuffled_batches(max(counts), batch_size)]

    def objective(indices: Tensor) -> dict[str, Tensor]:
        weights = stack_with_clipping(models, settings.clip_norm)
        result = network(vectors[indices], noise(indices), weights)
        beta = betas[len(history["epoch"]) // len(models)]
        errors = reconstruction(indices, result.decoded)
        terms = total_loss(errors, result, beta, settings.diversity_weight)
        for name, term in terms.items():
            steps[name].append(term.detach())
        return {"loss": terms["loss"].sum()}

    def close_epoch(epoch: int, row: Mapping[str, float]) -> None:
        means = {name: torch.stack(terms).mean(0).tolist() for name, terms in steps.items()}
        shared = {"epoch": epoch + 1, "beta": betas[epoch], "step": row["step"]}
        columns = means | {name: [value] * len(models) for name, value in shared.items()}
        columns |= {"model": list(range(len(models))), "learning_rate": plateau.rates}
        for name, values in columns.items():
            history[name] += values
        plateau.step(means["loss"])
        steps.clear()

    # This also settles the running statistics, which an untrained network would lack.
    if settings.initialisation == "matched" or not settings.epochs:
        everything = class_orders(counts)
        decoded = network.settle(vectors[everything], noise(everything))
        if settings.initialisation == "matched":
            network.match_output(vectors[everything], decoded)
    train(network, objective, batches, optimizer, epochs=settings.epochs, after_epoch=close_epoch)
    return pd.DataFrame(history).astype({"model": int})


def class_orders(counts: Sequence[int]) -> Tensor:
    """Return one epoch's order of trials for each class, shape (classes, largest count).

    Entries index the classes' trials laid end to end. A smaller class is reshuffled and repeated
    until it is as long as the largest, so that all models take the same number of steps.
    """
    longest, first, orders = max(counts), 0, []
    for count in counts:
        passes = [torch.randperm(count) for _ in range(math.ceil(longest / count))]
        orders.append(first + torch.cat(passes)[:longest])
        first += count
    return torch.stack(orders)


def stack_with_clipping(models: list[Tensor], limit: float) -> Tensor:
    """Stack flat parameters, so that each one's gradient norm is limited whatever the others'."""

    def clip(gradient: Tensor) -> Tensor:
        norms = torch.linalg.vector_norm(gradient, dim=1, keepdim=True)
        return gradient * (limit / norms.clamp_(min=limit))

    weights = torch.stack(models)
    weights.register_hook(clip)
    return weights


class HalveOnPlateau:
    """Halve a model's learning rate after `patience` epochs without a new least loss.

    torch's ReduceLROnPlateau follows one loss; here each of the optimiser's parameters has its own.
    """

    def __init__(self, optimizer: torch.optim.Optimizer, patience: int) -> None:
        (self._template,) = optimizer.param_groups
        self._optimizer = optimizer
        self._patience = patience
        self.rates = [self._template["lr"] for _ in self._template["params"]]
        self._least = [math.inf] * len(self.rates)
        self._waited = [0] * len(self.rates)

    def step(self, losses: Sequence[float]) -> None:
        """Take one epoch's loss of each model."""
        for index, loss in enumerate(losses):
            self._waited[index] = 0 if loss < self._least[index] else self._waited[index] + 1
            self._least[index] = min(loss, self._least[index])
            if self._waited[index] >= self._patience:
                self.rates[index] /= 2
                self._waited[index] = 0
        # Models of one rate share a group, since the optimiser's overhead is paid for each group.
        groups = defaultdict(list)
        for model, rate in zip(self._template["params"], self.rates, strict=True):
            groups[rate].append(model)
        self._optimizer.param_groups = [
            self._template | {"lr": rate, "params": models} for rate, models in groups.items()
        ]
