"""Train the three classifiers on each mixture of real and generated trials (section 3.5.2)."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

from neurospd.alignment import ParallelTransport
from neurospd.classifiers import KNearestNeighbors, MinimumDistanceToMean, TangentSpace
from neurospd.classifiers.support_vectors import LinearSupportVectors
from neurospd.core.errors import InputError
from neurospd.core.hashing import derive_seed
from neurospd.datasets.trials import Trials
from neurospd.evaluation.splits import subject_folds
from neurospd.geometry import distance, eigvalsh
from neurospd.rvae.autoencoder import ClassVAE
from neurospd.rvae.euclidean import EuclideanVAE
from neurospd.rvae.interpolation import interpolate_geodesics, random_pairs
from neurospd.rvae.riemannian import RiemannianVAE
from neurospd.rvae.settings import ModelSettings
from neurospd.rvae.stabilisation import LEAST_EIGENVALUE_RATIO
from neurospd.studies.rvae import methods as design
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


def is_spd(matrices: np.ndarray) -> np.ndarray:
    """Tell which matrices are exactly symmetric, and positive definite beyond rounding error."""
    symmetric = (matrices == matrices.swapaxes(-1, -2)).all(axis=(-2, -1))
    eigenvalues = eigvalsh(matrices)
    return symmetric & (eigenvalues[:, 0] > LEAST_EIGENVALUE_RATIO / 2 * eigenvalues[:, -1])


def measure_spread(
    matrices: np.ndarray, labels: np.ndarray, pairs: int, seed: int
) -> dict[str, float]:
    """Return three measures of spread; NaN if no class has two matrices.

    ``variance`` is one variance over all entries of all matrices, as in the thesis. It mostly
    reflects the mean matrix. ``trial_variance`` is each entry's variance over trials, averaged.
    ``distance`` is the mean Riemannian distance within a class, averaged over the classes; beyond
    ``pairs`` pairs in a class, that many are drawn at random.
    """
    random = np.random.default_rng(seed)
    members = [matrices[labels == label] for label in np.unique(labels)]
    distances = [_mean_distance(group, pairs, random) for group in members if len(group) > 1]
    if not distances:
        return dict.fromkeys(("variance", "trial_variance", "distance"), np.nan)
    return {
        "variance": float(matrices.var()),
        "trial_variance": float(matrices.var(axis=0).mean()),
        "distance": float(np.mean(distances)),
    }


def _mean_distance(matrices: np.ndarray, pairs: int, random: np.random.Generator) -> float:
    count = len(matrices)
    few = count * (count - 1) // 2 <= pairs
    first, second = np.triu_indices(count, 1) if few else random_pairs(count, pairs, random)
    return float(distance(matrices[first], matrices[second]).mean())


def plan_folds(
    variants: Mapping[str, Trials],
    chosen: str,
    model: ModelSettings,
    experiment: ExperimentSettings,
    seed: int,
) -> dict[str, dict[str, Any]]:
    """Return the arguments of `run_fold` for each held-out subject."""
    trials = variants[chosen]
    splits = subject_folds(trials.subjects, trials.labels)
    for subject, (train, _) in splits.items():
        for label, count in zip(*np.unique(trials.labels[train], return_counts=True), strict=True):
            if count < 2:
                raise InputError(
                    f"Without subject {subject}, class {label} has one trial, and a generator "
                    "needs two. Add trials, or leave the class out through `classes`."
                )
    shared = {"variants": variants, "chosen": chosen, "model": model, "experiment": experiment}
    return {
        subject: shared
        | {"subject": subject, "seed": derive_seed(seed, subject), "illustrate": index == 0}
        for index, subject in enumerate(splits)
    }


def run_fold(
    variants: Mapping[str, Trials],
    chosen: str,
    subject: str,
    model: ModelSettings,
    experiment: ExperimentSettings,
    seed: int,
    illustrate: bool,
) -> dict[str, Any]:
    """Train without ``subject``, and test on that subject under both protocols.

    ``variants`` holds the same trials under each standardisation. All get the Riemannian VAE;
    the ``chosen`` one also gets the two comparators and the scrambled labels.

    Returns the frames ``scores``, ``confusions`` and ``history`` (of the chosen Riemannian VAE),
    and with ``illustrate`` the ``views`` that UMAP draws.
    """
    trials = variants[chosen]
    classes, codes = np.unique(trials.labels, return_inverse=True)
    held = trials.subjects == subject
    data, tests = {}, {}
    for name, variant in variants.items():
        aligned = align(variant.data, trials.subjects, held)
        data[name] = {design.REAL: Labelled(aligned[~held], codes[~held])}
        tests[name] = {
            "published": Labelled(aligned[held], codes[held]),
            "strict": Labelled(variant.data[held], codes[held]),
        }

    reals = {name: sets[design.REAL] for name, sets in data.items()}
    vae = RiemannianVAE(**model.model_dump(), random_state=derive_seed(seed, "riemannian"))
    for name, samples in zip(reals, generate(vae, list(reals.values()), experiment), strict=True):
        data[name] |= samples
    data[chosen] |= _comparators(reals[chosen], model, experiment, seed)

    scores, confusions = [], []
    for name, sets in data.items():
        shared = {"standardisation": name, "unit": subject}
        usable = {
            generator: part if generator == design.REAL else part.select(is_spd(part.matrices))
            for generator, part in sets.items()
        }
        unaligned = Labelled(variants[name].data[~held], codes[~held])
        for condition, part in (usable | {design.UNALIGNED: unaligned}).items():
            measures = measure_spread(*part, experiment.distance_pairs, seed)
            if condition in design.GENERATORS:
                measures["valid"] = len(part.codes) / len(sets[condition].codes)
            place = shared | {"protocol": "", "method": design.FIDELITY, "condition": condition}
            scores += [place | {"metric": key, "value": value} for key, value in measures.items()]
        for condition, train in training_sets(usable, seed if name == chosen else None):
            for method, protocol, counts in count_confusions(
                train, tests[name], len(classes), experiment
            ):
                place = shared | {"protocol": protocol, "method": method, "condition": condition}
                accuracy = balanced_accuracy(counts)
                scores.append(place | {"metric": design.ACCURACY, "value": accuracy})
                if name == chosen:
                    confusions += [place | row for row in _tidy(counts, classes)]

    first = list(variants).index(chosen) * len(classes)
    history = vae.history_[vae.history_["label"].between(first, first + len(classes) - 1)]
    result = {
        "scores": pd.DataFrame(scores),
        "confusions": pd.DataFrame(confusions),
        "history": history.assign(label=classes[history["label"] - first], unit=subject),
    }
    if illustrate:
        result["views"] = _views(trials.select(~held), data[chosen], vae, first)
    return result


def align(matrices: np.ndarray, subjects: np.ndarray, held: np.ndarray) -> np.ndarray:
    """Transport every subject, by its own mean, to the mean of the trials that are not held out."""
    transport = ParallelTransport().fit(matrices[~held], groups=subjects[~held])
    return transport.transform(matrices, subjects)


def generate(
    vae: ClassVAE, sets: Sequence[Labelled], experiment: ExperimentSettings
) -> Iterator[dict[str, Labelled]]:
    """Fit ``vae``, and yield the prior, posterior and uncorrected samples of each of ``sets``.

    The models of a fit are independent, but share the overhead of each step. So the classes of
    all sets are numbered through, and fitted in one call.
    """
    n_classes = sets[0].codes.max() + 1
    real = Labelled.join(*(s._replace(codes=s.codes + i * n_classes) for i, s in enumerate(sets)))
    seeds = [derive_seed(0, vae.random_state, name) for name in design.RIEMANNIAN]
    uncorrected = copy(vae.fit(*real)).set_params(keep_mean=False)
    per_class, per_trial = experiment.prior_per_class, experiment.posterior_per_trial
    drawn = {
        "prior": vae.sample(per_class, random_state=seeds[0]),
        "posterior": vae.sample_posterior(*real, per_trial, random_state=seeds[1]),
        design.UNCORRECTED: uncorrected.sample(per_class, random_state=seeds[0]),
    }
    for index in range(len(sets)):
        yield {
            name: Labelled(matrices, codes % n_classes).select(codes // n_classes == index)
            for name, (matrices, codes) in drawn.items()
        }


def _comparators(
    real: Labelled, model: ModelSettings, experiment: ExperimentSettings, seed: int
) -> dict[str, Labelled]:
    vae = EuclideanVAE(**model.model_dump(), random_state=derive_seed(seed, "euclidean"))
    (samples,) = generate(vae, [real], experiment)
    between = interpolate_geodesics(
        *real, experiment.prior_per_class, random_state=derive_seed(seed, "geodesic")
    )
    parts = samples["prior"], samples["posterior"], Labelled(*between)
    return dict(zip((*design.EUCLIDEAN, *design.GEODESIC), parts, strict=True))


def _tidy(counts: np.ndarray, classes: np.ndarray) -> list[dict[str, Any]]:
    return [
        {"true": str(classes[row]), "predicted": str(classes[column]), "count": count}
        for (row, column), count in np.ndenumerate(counts)
    ]


def _views(train: Trials, data: Mapping[str, Labelled], vae: ClassVAE, first: int) -> dict:
    """Return one class as vectors: tangent before and after alignment, generated, and latent."""
    code = design.illustrated_class(train.classes)
    real, prior = data[design.REAL], data["prior"]
    members = real.codes == code
    space = TangentSpace().fit(real.matrices[members])
    return {
        "label": train.classes[code],
        "subjects": train.subjects[members],
        "unaligned": space.transform(train.data[members]),
        "aligned": space.transform(real.matrices[members]),
        "synthetic": space.transform(prior.matrices[prior.codes == code]),
        "latent": vae.encode(real.matrices[members], real.codes[members] + first),
    }


def file_scores(role: str, scores: pd.DataFrame, n_classes: int) -> pd.DataFrame:
    """Name each score's experiment after its row of the audit, and add the score of guessing."""
    once = scores[scores["condition"].eq(design.REAL) & scores["metric"].eq("variance")]
    scores = pd.concat([scores, once.assign(metric="chance", value=1 / n_classes)])
    places = zip(scores["standardisation"], scores["protocol"], strict=True)
    return scores.assign(experiment=[design.variant(role, *place) for place in places], seed=0)
