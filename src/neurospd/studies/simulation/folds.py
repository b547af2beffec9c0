"""Cross-validate one method on the simulated pairs.

The encoders of all folds and both views are the blocks of one network. Blocks share no weight and
no statistic, so each fold trains as it would alone, and all take little longer than one.
"""

from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from neurospd.core.errors import InputError
from neurospd.core.hashing import derive_seed, fingerprint
from neurospd.evaluation.scores import score_rows
from neurospd.geocca.canonical import CanonicalPair, pearson
from neurospd.geocca.linear import tangent_vectors
from neurospd.geocca.objective_settings import ObjectiveSettings
from neurospd.geocca.objectives import build_objective
from neurospd.geocca.training import PairedEncoders, Pairs, train_pair
from neurospd.geometry import frechet_mean, vectorize
from neurospd.nn import SPDNet
from neurospd.nn.training import resolve_device, seeded
from neurospd.studies.simulation.data import SimulatedPairs, simulate_pairs
from neurospd.studies.simulation.methods import EXPERIMENT
from neurospd.studies.simulation.settings import GeneratorSettings, NetworkSettings


def run_linear(method: str, data: GeneratorSettings, folds: int, seed: int) -> dict[str, Any]:
    """Return the ``scores`` of ``CCA``, on the matrices' entries, or of ``RieCCA``."""
    pairs = simulate_pairs(data, seed)
    tested = data.pairs // folds
    scores = []
    for fold, order in enumerate(fold_orders(data.pairs, folds).T):
        first, second = (
            vectorize(view)
            if method == "CCA"
            else tangent_vectors(view, frechet_mean(view[:-tested]))
            for view in (pairs.first[order], pairs.second[order])
        )
        scores.append(_score(fold, first, second, pairs.source[order], tested))
    return {"scores": pd.concat(scores).assign(method=method, data=fingerprint(data, folds, seed))}


def run_networks(
    objective: ObjectiveSettings,
    data: GeneratorSettings,
    folds: int,
    networks: NetworkSettings,
    seed: int,
    shuffle: bool,
) -> dict[str, Any]:
    """Return two SPDNets' ``scores``, yet unnamed, and the first fold's ``points`` for drawing."""
    pairs = simulate_pairs(data, seed)
    if shuffle:
        pairs = pairs.shuffled(derive_seed(seed, "shuffle"))
    orders, tested = fold_orders(data.pairs, folds), data.pairs // folds
    first, second = _train_folds(pairs, orders, objective, networks, seed)
    scores = [
        _score(fold, first[:, fold], second[:, fold], pairs.source[order], tested)
        for fold, order in enumerate(orders.T)
    ]
    return {
        "scores": pd.concat(scores).assign(data=fingerprint(data, folds, seed)),
        "points": _points(pairs, orders[:, 0], (first[:, 0], second[:, 0]), tested),
    }


def fold_orders(pairs: int, folds: int) -> np.ndarray:
    """Return indices (pairs, folds). Each column lists all pairs, and ends in its test pairs."""
    # The pairs are independent draws, so consecutive ones make a random fold.
    return (np.arange(pairs)[:, None] + np.arange(1, folds + 1) * (pairs // folds)) % pairs


class _ViewsAsBlocks(PairedEncoders):
    """Both views' encoders as the two halves of the blocks of ``first``."""

    def forward(self, pairs: Pairs) -> tuple[Tensor, Tensor]:
        first, second = vectorize(self.first(torch.cat([pairs.first, pairs.second], 1))).chunk(2, 1)
        return first, second


def _train_folds(
    pairs: SimulatedPairs,
    orders: np.ndarray,
    objective: ObjectiveSettings,
    settings: NetworkSettings,
    seed: int,
) -> np.ndarray:
    """Return the latents (views, pairs, folds, d) at each fold's best validation epoch."""
    count, folds = orders.shape
    seen = count - count // folds
    trained = seen - round(settings.validation_share * seen)
    if seen - trained < 3:
        raise InputError("Fewer than 3 pairs validate a fold. Raise validation_share or pairs.")
    sizes = (pairs.first.shape[-1], *settings.sizes)
    shape = (folds, sizes[-1] * (sizes[-1] + 1) // 2)
    device = resolve_device()
    with seeded(derive_seed(seed, "weights")):
        network = SPDNet(sizes, floor=settings.floor, stiefel=False, blocks=2 * folds)
        model = _ViewsAsBlocks(network, nn.Identity(), build_objective(objective, shape))
    model.to(device)
    views = (torch.from_numpy(view[orders]).float() for view in (pairs.first, pairs.second))
    stacked = Pairs(next(views), next(views)).to(device)
    least = torch.full((folds,), torch.inf, device=device)
    kept = torch.zeros((2, count, *shape), device=device)

    @torch.no_grad()
    def keep_best(epoch: int, row: object) -> None:
        latents = torch.stack(model(stacked))
        loss = model.objective(*latents[:, trained:seen])["loss"]
        better = loss < least
        least[better], kept[:, :, better] = loss[better], latents[:, :, better]

    batches = derive_seed(seed, "batches")
    train_pair(model, stacked[np.arange(trained)], None, settings.optimizer, batches, keep_best)
    return kept.double().cpu().numpy()


def _score(
    fold: int, first: np.ndarray, second: np.ndarray, source: np.ndarray, tested: int
) -> pd.DataFrame:
    """Score the last ``tested`` vectors by a CCA of the others."""
    pair = CanonicalPair.fit(first[:-tested], second[:-tested])
    first, second, source = first[-tested:], second[-tested:], source[-tested:]
    variates = pair.first.project(first), pair.second.project(second)
    # The two variates may both run against the source.
    recovery = abs(sum(pearson(variate, source) for variate in variates)) / 2
    scores = pair.scores(first, second) | {"source": recovery}
    return score_rows(
        experiment=EXPERIMENT, method="", unit=fold + 1, condition="", seed=0, **scores
    )


def _points(
    pairs: SimulatedPairs, order: np.ndarray, latents: tuple[np.ndarray, np.ndarray], tested: int
) -> pd.DataFrame:
    """Return each matrix's first row, and its latent along and across the canonical line."""
    pair = CanonicalPair.fit(latents[0][:-tested], latents[1][:-tested])
    frames = []
    sides = zip((pairs.first, pairs.second), latents, (pair.first, pair.second), strict=True)
    for view, (matrices, latent, component) in enumerate(sides, start=1):
        axis = component.loadings / (np.linalg.norm(component.loadings) or 1)
        rest = latent - np.outer(latent @ axis, axis)
        columns = {
            "view": view,
            "held_out": np.arange(len(order)) >= len(order) - tested,
            "source": pairs.source[order],
            "c11": matrices[order, 0, 0],
            "c12": matrices[order, 0, 1],
            "along": latent @ axis,
            "across": rest @ np.linalg.svd(rest, full_matrices=False).Vh[0],
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)
