"""The Fréchet mean, MDM and nearest neighbours against pyRiemann, in float64."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from pyriemann.classification import MDM
from pyriemann.geometry.distance import distance_riemann
from pyriemann.geometry.mean import mean_riemann

from benchmarks.data import covariances
from benchmarks.harness import Comparison
from neurospd.classifiers import MinimumDistanceToMean
from neurospd.geometry import frechet_mean, nearest_neighbors

# The peer searches for this many queries only. It treats each alone, so its time is linear.
PEER_QUERIES = 15


def comparisons() -> Iterator[Comparison]:
    for size in (13, 22):
        yield _mean(size, count=576, tensors=False)
        yield _mean(size, count=576, tensors=True)
    for size in (13, 22):
        yield _mdm(size, trained=2304, tested=288)
    yield _neighbors(size=13, trained=30_000, tested=465, k=5)


def _mean(size: int, count: int, tensors: bool) -> Comparison:
    data = covariances(size, count)
    matrices = torch.from_numpy(data.matrices) if tensors else data.matrices
    return Comparison(
        work=f"Fréchet mean, {count} matrices of size {size}",
        data=data.name,
        peer="pyRiemann, torch" if tensors else "pyRiemann",
        target=3,
        ours=lambda: frechet_mean(matrices),
        theirs=lambda: mean_riemann(matrices),
        tolerance=1e-6,
    )


def _hold_out_two_subjects(size: int, trained: int, tested: int) -> tuple[Any, ...]:
    """Return training matrices and labels, queries, and the data's name.

    Windows of one trial overlap, so a query from a trained subject would have near copies.
    """
    data = covariances(size, (trained + tested) * 2)
    own = data.subjects <= 1
    train, queries = np.flatnonzero(~own)[:trained], np.flatnonzero(own)[:tested]
    assert (len(train), len(queries)) == (trained, tested)
    return data.matrices[train], data.labels[train], data.matrices[queries], data.name


def _mdm(size: int, trained: int, tested: int) -> Comparison:
    train, labels, queries, name = _hold_out_two_subjects(size, trained, tested)

    def fit_and_predict(model: Any) -> tuple[Any, np.ndarray]:
        return model, model.fit(train, labels).predict(queries)

    return Comparison(
        work=f"MDM, fit on {trained:,} and predict {tested} matrices of size {size}",
        data=name,
        peer="pyRiemann",
        target=3,
        ours=lambda: fit_and_predict(MinimumDistanceToMean()),
        theirs=lambda: fit_and_predict(MDM()),
        tolerance=1e-6,
        canonical=lambda result: (result[0].transform(queries), result[1]),
    )


def _neighbors(size: int, trained: int, tested: int, k: int) -> Comparison:
    train, _, queries, name = _hold_out_two_subjects(size, trained, tested)

    def sort_all_distances() -> tuple[np.ndarray, np.ndarray]:
        distances = np.stack([distance_riemann(train, query) for query in queries[:PEER_QUERIES]])
        return np.sort(distances)[:, :k], distances.argsort()[:, :k]

    return Comparison(
        work=f"{k} nearest of {trained:,} matrices of size {size}, {tested} queries "
        f"(peer: scaled up from {PEER_QUERIES})",
        data=name,
        peer="pyRiemann",
        target=100,
        ours=lambda: nearest_neighbors(train, queries, k),
        theirs=sort_all_distances,
        tolerance=1e-9,
        canonical=lambda result: [part[:PEER_QUERIES] for part in result],
        peer_share=PEER_QUERIES / tested,
    )
