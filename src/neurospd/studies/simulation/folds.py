"""Cross-validate methods on the simulated pairs.

The encoders of both views, all methods and all folds are the blocks of one network. Blocks share
no weight and no statistic, so each trains as it would alone, and all take little longer than one.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from neurospd.core.errors import InputError
from neurospd.core.hashing import derive_seed, fingerprint
from neurospd.evaluation.curves import curve_rows
from neurospd.evaluation.scores import score_rows
from neurospd.geocca.canonical import CanonicalPair, pearson
from neurospd.geocca.inputs import tangent_vectors
from neurospd.geocca.objective_settings import ObjectiveSettings
from neurospd.geocca.objectives import build_objective
from neurospd.geocca.training import PairedEncoders, Pairs, train_pair
from neurospd.geometry import frechet_mean, vectorize
from neurospd.nn import SPDNet
from neurospd.nn.training import resolve_device, seeded
from neurospd.studies.simulation.data import SimulatedPairs, simulate_pairs
from neurospd.studies.simulation.methods import EXPERIMENT, Method
from neurospd.studies.simulation.settings import GeneratorSettings, NetworkSettings


def cross_validate(
    methods: Sequence[Method],
    losses: Mapping[str, ObjectiveSettings],
    data: GeneratorSettings,
    folds: int,
    networks: NetworkSettings,
    seed: int,
) -> dict[str, Any]:
    """Return the methods' ``scores`` and ``curves``, and the first fold's ``points`` to draw."""
    pairs = simulate_pairs(data, seed)
    paired = {
        m: pairs.shuffled(derive_seed(seed, "shuffle")) if m.shuffled else pairs for m in methods
    }
    orders, tested = fold_orders(data.pairs, folds), data.pairs // folds
    # Each method's matrices, (views, pairs, folds, n, n), with a fold's test pairs last.
    matrices = {m: np.stack([p.first[orders], p.second[orders]]) for m, p in paired.items()}
    seen = data.pairs - tested
    objectives = {m: losses[m.loss] for m in methods if m.loss is not None}
    learnt, curves = _train(objectives, matrices, seen, networks, seed)

    scores, points = [], []
    for method in methods:
        if method in learnt:
            first, second = learnt[method]
        else:
            first, second = _fixed_vectors(method, matrices[method], seen, networks, seed)
        for fold, order in enumerate(orders.T):
            rows = _score(fold, first[:, fold], second[:, fold], pairs.source[order], tested)
            scores.append(rows.assign(method=method.name))
        drawn = _points(paired[method], orders[:, 0], (first[:, 0], second[:, 0]), tested)
        points.append(drawn.assign(method=method.name))
    return {
        "scores": pd.concat(scores).assign(data=fingerprint(data, folds, seed)),
        "curves": curves,
        "points": pd.concat(points, ignore_index=True),
    }


def fold_orders(pairs: int, folds: int) -> np.ndarray:
    """Return indices (pairs, folds). Each column lists all pairs, and ends in its test pairs."""
    # The pairs are independent draws, so consecutive ones make a random fold.
    return (np.arange(pairs)[:, None] + np.arange(1, folds + 1) * (pairs // folds)) % pairs


def _fixed_vectors(
    method: Method, matrices: np.ndarray, seen: int, settings: NetworkSettings, seed: int
) -> np.ndarray:
    """Return the vectors (views, pairs, folds, d) of a method that trains no network."""
    if method.vectors == "entries":
        return vectorize(matrices)
    if method.vectors == "tangent":
        return np.stack([tangent_vectors(view, frechet_mean(view[:seen])) for view in matrices])
    inputs = torch.cat(tuple(torch.from_numpy(matrices).float()), 1)
    with seeded(derive_seed(seed, "weights")), torch.no_grad():
        network = _network(matrices.shape[-1], inputs.shape[1], settings).eval()
        network.refit(inputs[:seen])
        return torch.stack(vectorize(network(inputs)).chunk(2, 1)).double().numpy()


def _network(size: int, blocks: int, settings: NetworkSettings) -> SPDNet:
    return SPDNet((size, *settings.sizes), floor=settings.floor, stiefel=False, blocks=blocks)


class _ViewsAsBlocks(PairedEncoders):
    """Both views' encoders as the two halves of the blocks of ``first``."""

    def forward(self, pairs: Pairs) -> tuple[Tensor, Tensor]:
        first, second = vectorize(self.first(torch.cat([pairs.first, pairs.second], 1))).chunk(2, 1)
        return first, second


class _SideBySide(nn.ModuleList):
    """Objectives that each score an equal share of the blocks."""

    def forward(self, first: Tensor, second: Tensor) -> dict[str, Tensor]:
        shares = zip(self, first.chunk(len(self), 1), second.chunk(len(self), 1), strict=True)
        losses = {f"loss {i}": loss(a, b)["loss"] for i, (loss, a, b) in enumerate(shares)}
        return {"loss": torch.cat(list(losses.values())), **losses}


def _build_model(
    objectives: Sequence[ObjectiveSettings],
    size: int,
    folds: int,
    settings: NetworkSettings,
    seed: int,
) -> _ViewsAsBlocks:
    """Start every method from the weights of the untrained control, and from the same speeds."""
    shape = (folds, settings.sizes[-1] * (settings.sizes[-1] + 1) // 2)
    modules = []
    for objective in objectives:
        with seeded(derive_seed(seed, "weights")):
            start = _network(size, 2 * folds, settings)
            modules.append(build_objective(objective, shape))
    network = _network(size, 2 * len(objectives) * folds, settings)
    for weight, own in zip(network.parameters(), start.parameters(), strict=True):
        weight.detach().unflatten(0, (2, -1, folds)).copy_(own.detach().unflatten(0, (2, 1, folds)))
    return _ViewsAsBlocks(network, nn.Identity(), _SideBySide(modules))


def _train(
    objectives: Mapping[Method, ObjectiveSettings],
    matrices: Mapping[Method, np.ndarray],
    seen: int,
    settings: NetworkSettings,
    seed: int,
) -> tuple[dict[Method, np.ndarray], pd.DataFrame]:
    """Return the latents (views, pairs, folds, d) of each fold's best epoch, and the curves."""
    if not objectives:
        return {}, pd.DataFrame()
    trained = seen - round(settings.validation_share * seen)
    if seen - trained < 3:
        raise InputError("Fewer than 3 pairs validate a fold. Raise validation_share or pairs.")
    views = torch.from_numpy(np.concatenate([matrices[m] for m in objectives], 2)).float()
    _, count, blocks, size, _ = views.shape
    device, folds = resolve_device(), blocks // len(objectives)
    model = _build_model(list(objectives.values()), size, folds, settings, seed).to(device)
    stacked = Pairs(views[0], views[1]).to(device)
    least = torch.full((blocks,), torch.inf, device=device)
    length = settings.sizes[-1] * (settings.sizes[-1] + 1) // 2
    kept = torch.zeros((2, count, blocks, length), device=device)

    @torch.no_grad()
    def keep_best(epoch: int, row: object) -> dict[str, float]:
        latents = torch.stack(model(stacked))
        loss = model.objective(*latents[:, trained:seen])["loss"]
        better = loss < least
        least.copy_(loss.where(better, least))
        kept.copy_(latents.where(better[:, None], kept))
        means = loss.view(-1, folds).mean(1).tolist()
        return {f"validation {i}": mean for i, mean in enumerate(means)}

    training, batches = stacked[np.arange(trained)], derive_seed(seed, "batches")
    history = train_pair(model, training, None, settings.optimizer, batches, keep_best)
    curves = [
        curve_rows(
            history.assign(loss=history[f"loss {i}"], validation=history[f"validation {i}"]),
            method=method.name,
            unit="all folds",
        )
        for i, method in enumerate(objectives)
    ]
    latents = np.split(kept.double().cpu().numpy(), len(objectives), 2)
    return dict(zip(objectives, latents, strict=True)), pd.concat(curves, ignore_index=True)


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
