"""Train the three classifiers on each mixture of real and generated trials (section 3.5.2)."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.pipeline import make_pipeline

from neurospd.classifiers import KNearestNeighbors, MinimumDistanceToMean, TangentSpace
from neurospd.classifiers.support_vectors import LinearSupportVectors
from neurospd.core.hashing import derive_seed
from neurospd.studies.rvae import design
from neurospd.studies.rvae.settings import ExperimentSettings


class Labelled(NamedTuple):
    """Matrices, and the index of each one's class."""

    matrices: np.ndarray
    codes: np.ndarray

    def select(self, chosen: np.ndarray) -> Self:
        return type(self)(self.matrices[chosen], self.codes[chosen])

    @classmethod
    def join(cls, *parts: Self) -> Self:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def training_sets(
    data: Mapping[str, Labelled], scramble_seed: int | None
) -> Iterator[tuple[str, Labelled]]:
    """Yield the real trials, and each generator's samples with and without them.

    With a seed, the real trials and the Riemannian VAE's samples also come with shuffled labels.
    """
    for name, part in data.items():
        if name == design.REAL:
            yield name, part
        else:
            yield design.training_set(name, "augmented"), Labelled.join(data[design.REAL], part)
            yield design.training_set(name, "synthetic"), part
        if scramble_seed is not None and name in (design.REAL, *design.RIEMANNIAN):
            random = np.random.default_rng(derive_seed(scramble_seed, name))
            yield design.scrambled(name), part._replace(codes=random.permutation(part.codes))


def count_confusions(
    train: Labelled, tests: Mapping[str, Labelled], n_classes: int, settings: ExperimentSettings
) -> Iterator[tuple[str, str, np.ndarray]]:
    """Yield (classifier, name of the test set, counts by true and predicted class).

    The counts are zero where the classifier cannot be trained: for lack of a class, or of
    neighbours.
    """
    classifiers: tuple[Any, ...] = (
        MinimumDistanceToMean(),
        KNearestNeighbors(settings.n_neighbors),
        make_pipeline(TangentSpace(), LinearSupportVectors(settings.svc_c)),
    )
    queries = Labelled.join(*tests.values())
    owners = np.repeat(np.arange(len(tests)), [len(test.codes) for test in tests.values()])
    for name, classifier in zip(design.CLASSIFIERS, classifiers, strict=True):
        counts = np.zeros((len(tests), n_classes, n_classes), dtype=int)
        needed = settings.n_neighbors if name == "KNN" else 0
        if len(np.unique(train.codes)) == n_classes and len(train.codes) >= needed:
            predicted = classifier.fit(*train).predict(queries.matrices)
            np.add.at(counts, (owners, queries.codes, predicted), 1)
        yield from ((name, test, part) for test, part in zip(tests, counts, strict=True))


def balanced_accuracy(counts: np.ndarray) -> float:
    """Return the mean recall of the classes that occur; NaN if nothing was predicted."""
    totals = counts.sum(axis=1)
    return np.mean(counts.diagonal()[totals > 0] / totals[totals > 0]) if totals.any() else np.nan
