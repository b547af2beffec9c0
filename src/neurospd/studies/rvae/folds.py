"""The folds of the experiment (section 3.5): align, generate, then classify a held-out subject."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from copy import copy, deepcopy
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from neurospd.alignment import ParallelTransport
from neurospd.core.errors import InputError
from neurospd.core.hashing import derive_seed
from neurospd.datasets.trials import Trials
from neurospd.evaluation.curves import curve_rows
from neurospd.evaluation.splits import subject_folds
from neurospd.geometry import (
    congruence,
    distance,
    eigvalsh,
    frechet_mean,
    invsqrtm,
    logm,
    vectorize,
)
from neurospd.rvae.autoencoders import ClassVAE, fit_together
from neurospd.rvae.interpolation import random_pairs
from neurospd.rvae.stabilisation import LEAST_EIGENVALUE_RATIO
from neurospd.studies.rvae import methods
from neurospd.studies.rvae.methods import REAL, Generator, Model
from neurospd.studies.rvae.settings import ExperimentSettings, FoldSettings

# Within these, float32 gives the least eigenvalue to three digits, and no square overflows.
_FLOAT32_CONDITION, _FLOAT32_RANGE = 1e4, 1e15
# The distance between two matrices squares their condition number, and float64 must resolve that.
_USABLE_CONDITION = 1e7
# Labellings are taken in groups, whose copies of the matrices stay within about this size.
_GROUP_BYTES = 10**8


class Labelled(NamedTuple):
    """Matrices, and the index of each one's class."""

    matrices: np.ndarray
    codes: np.ndarray

    def select(self, chosen: np.ndarray) -> Self:
        return type(self)(self.matrices[chosen], self.codes[chosen])

    @classmethod
    def join(cls, *parts: Self) -> Self:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def plan_folds(
    variants: Mapping[str, Trials], chosen: str, settings: FoldSettings, seed: int
) -> dict[str, dict[str, Any]]:
    """Return the arguments of `run_folds` for each group of held-out subjects."""
    trials = variants[chosen]
    splits = subject_folds(trials.subjects, trials.labels)
    for subject, (train, _) in splits.items():
        for label, count in zip(*np.unique(trials.labels[train], return_counts=True), strict=True):
            if count < 2:
                raise InputError(
                    f"Without subject {subject}, class {label} has one trial, and a generator "
                    "needs two. Add trials, or leave the class out through `classes`."
                )
    subjects, size = list(splits), settings.experiment.folds_together
    groups = [subjects[first : first + size] for first in range(0, len(subjects), size)]
    shared = {"variants": variants, "chosen": chosen, "settings": settings, "seed": seed}
    return {
        ", ".join(group): shared | {"subjects": group, "illustrate": index == 0}
        for index, group in enumerate(groups)
    }


def peak_memory(trials: int, classes: int, channels: int, settings: ExperimentSettings) -> int:
    """Estimate a job's bytes: one fold's samples and their working copies, and every real trial."""
    samples = classes * settings.prior_per_class + trials * settings.posterior_per_trial
    copies = 12 * samples + 4 * len(methods.STANDARDISATIONS) * settings.folds_together * trials
    return 8 * channels**2 * copies + 2 * _GROUP_BYTES


def run_folds(
    variants: Mapping[str, Trials],
    chosen: str,
    subjects: Sequence[str],
    settings: FoldSettings,
    seed: int,
    illustrate: bool,
) -> dict[str, Any]:
    """For each of ``subjects``, train without it and test on it under both protocols.

    ``variants`` holds the same trials under each standardisation. The ``chosen`` one gets every
    generator and the scrambled labels, and the others get the audited generators. The folds' VAEs
    are independent, but are trained in one stack, since a step's cost is mostly overhead.

    Returns the frames ``scores``, ``confusions``, ``curves`` and ``history`` (of the Riemannian
    VAE), and with ``illustrate`` the ``views`` of the first fold that UMAP draws.
    """
    splits = {
        (subject, name): _split(trials, subject)
        for subject in subjects
        for name, trials in variants.items()
    }
    reals = {place: split.real for place, split in splits.items()}
    fitted = _fit_models(reals, chosen, settings, derive_seed(seed, *subjects))
    trials = variants[chosen]
    classes = np.unique(trials.labels)
    frames, result = defaultdict(list), {}
    for (subject, name), split in splits.items():
        models = {
            model: each[subject, name] for model, each in fitted.items() if (subject, name) in each
        }
        judge = _Judge(split.real, split.tests, settings, derive_seed(seed, subject))
        judge.measure(methods.UNALIGNED, split.unaligned)
        for generator in methods.GENERATORS:
            if scenarios := methods.SCENARIOS if name == chosen else generator.audited:
                judge.add(generator, models[generator.model], scenarios)
        if name == chosen:
            judge.scramble()
            vae = models[methods.GENERATOR_OF_FIGURES.model]
            history = vae.history_.assign(label=classes[vae.history_["label"]])
            frames["history"].append(history.assign(unit=subject))
            frames["confusions"].append(
                pd.DataFrame(judge.confusions(classes)).assign(unit=subject)
            )
            frames["curves"] += [
                _curve(estimator, model.name, subject)
                for model, estimator in models.items()
                if model.trained and isinstance(estimator, ClassVAE)
            ]
            if illustrate and subject == subjects[0]:
                train = trials.select(trials.subjects != subject)
                prior = judge.samples[methods.GENERATOR_OF_FIGURES.name]
                result["views"] = _views(train, split.real, prior, vae)
        scores = pd.DataFrame(judge.scores())
        frames["scores"].append(scores.assign(standardisation=name, unit=subject))
    return result | {name: pd.concat(parts, ignore_index=True) for name, parts in frames.items()}


class _Split(NamedTuple):
    """A fold's training trials after and before transport, and its test set by protocol."""

    real: Labelled
    unaligned: Labelled
    tests: dict[str, Labelled]


def _split(trials: Trials, subject: str) -> _Split:
    held, codes = trials.subjects == subject, np.unique(trials.labels, return_inverse=True)[1]
    before = Labelled(trials.data, codes)
    after = Labelled(align(trials.data, trials.subjects, held), codes)
    tests = {"published": after.select(held), "strict": before.select(held)}
    return _Split(after.select(~held), before.select(~held), tests)


def align(matrices: np.ndarray, subjects: np.ndarray, held: np.ndarray) -> np.ndarray:
    """Transport every subject, by its own mean, to the mean of the trials that are not held out."""
    transport = ParallelTransport().fit(matrices[~held], groups=subjects[~held])
    return transport.transform(matrices, subjects)


def _fit_models(
    reals: Mapping[tuple[str, str], Labelled], chosen: str, settings: FoldSettings, seed: int
) -> dict[Model, dict[tuple[str, str], Any]]:
    """Fit each generator's model, for each subject and each standardisation that needs it."""
    fitted = {}
    for model in dict.fromkeys(generator.model for generator in methods.GENERATORS):
        audited = any(each.audited for each in methods.GENERATORS if each.model == model)
        sets = {place: real for place, real in reals.items() if audited or place[1] == chosen}
        estimator = model.build(settings, derive_seed(seed, model.name))
        if not model.trained:
            estimator.set_params(epochs=0)
        if isinstance(estimator, ClassVAE):
            copies = fit_together(estimator, list(sets.values()))
        else:
            copies = [deepcopy(estimator).fit(*real) for real in sets.values()]
        fitted[model] = dict(zip(sets, copies, strict=True))
    return fitted


class _Judge:
    """Measures the samples under one standardisation, and trains the classifiers on them."""

    def __init__(
        self, real: Labelled, tests: Mapping[str, Labelled], settings: FoldSettings, seed: int
    ) -> None:
        self._real, self._tests, self._settings, self._seed = real, tests, settings, seed
        self._n_classes = len(np.unique(real.codes))
        self._first_with: dict[object, str] = {}
        self._scored: dict[Model, float] = {}
        self._measures: dict[str, dict[str, float]] = {}
        self._counts: dict[str, dict[tuple[str, str], np.ndarray]] = {}
        self.samples = {REAL: real}
        self.measure(REAL, real)
        self._counts[REAL] = self._classify(real)

    def measure(self, name: str, data: Labelled) -> None:
        pairs = self._settings.experiment.distance_pairs
        self._measures[name] = measure_spread(*data, pairs, self._seed)

    def add(self, generator: Generator, estimator: Any, scenarios: tuple[str, ...]) -> None:
        """Draw from a generator, unless an earlier one has the same recipe, and judge it."""
        name, recipe = generator.name, generator.recipe(self._settings.model.keep_mean)
        first = self._first_with.setdefault(recipe, name)
        if first == name:
            drawn = self._draw(estimator, *recipe[1:])
            definite = is_spd(drawn.matrices)
            used = definite & is_usable(drawn.matrices, self._real.matrices)
            self.samples[name] = drawn.select(used)
            self.measure(name, self.samples[name])
            self._measures[name] |= {"valid": definite.mean(), "used": used.mean()}
            if isinstance(estimator, ClassVAE):
                if generator.model not in self._scored:
                    self._scored[generator.model] = estimator.score(*self._real)
                self._measures[name]["reconstruction"] = self._scored[generator.model]
        valid = self.samples[name] = self.samples[first]
        self._measures[name] = self._measures[first]
        for scenario in scenarios:
            counts = self._counts.get(methods.training_set(first, scenario))
            if scenario == "augmented" and not len(valid.codes):
                counts = self._counts[REAL]
            train = Labelled.join(self._real, valid) if scenario == "augmented" else valid
            self._counts[methods.training_set(name, scenario)] = counts or self._classify(train)

    def scramble(self) -> None:
        """Train on the real trials, and on the Riemannian VAE's samples, with shuffled labels."""
        for name in (REAL, *methods.SAMPLERS):
            seed = derive_seed(self._seed, "scrambled", name)
            data, labellings = shuffle_labels(self.samples[name], self._settings.experiment, seed)
            self._counts[methods.scrambled(name)] = self._classify(data, labellings)

    def scores(self) -> Iterator[dict[str, Any]]:
        for condition, measures in self._measures.items():
            place = {"protocol": "", "method": methods.FIDELITY, "condition": condition}
            yield from (place | {"metric": key, "value": value} for key, value in measures.items())
        for place, counts in self._places():
            yield place | {"metric": methods.ACCURACY, "value": balanced_accuracy(counts)}

    def confusions(self, classes: np.ndarray) -> list[dict[str, Any]]:
        return [
            place | {"true": str(classes[row]), "predicted": str(classes[column]), "count": count}
            for place, counts in self._places()
            for (row, column), count in np.ndenumerate(counts)
        ]

    def _places(self) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
        for condition, found in self._counts.items():
            for (method, protocol), counts in found.items():
                yield {"protocol": protocol, "method": method, "condition": condition}, counts

    def _draw(self, estimator: Any, sampler: str, keep_mean: bool) -> Labelled:
        # All generators get the same noise, so that their differences are their own.
        sizes, seed = self._settings.experiment, derive_seed(self._seed, sampler)
        if isinstance(estimator, ClassVAE):
            estimator = copy(estimator)
            estimator.keep_mean = keep_mean
        if sampler == "prior":
            return Labelled(*estimator.sample(sizes.prior_per_class, random_state=seed))
        per_trial = sizes.posterior_per_trial
        return Labelled(*estimator.sample_posterior(*self._real, per_trial, random_state=seed))

    def _classify(
        self, train: Labelled, labellings: np.ndarray | None = None
    ) -> dict[tuple[str, str], np.ndarray]:
        labellings = train.codes[None] if labellings is None else labellings
        settings = self._settings.experiment
        return count_confusions(train.matrices, labellings, self._tests, self._n_classes, settings)


def shuffle_labels(
    data: Labelled, settings: ExperimentSettings, seed: int
) -> tuple[Labelled, np.ndarray]:
    """Return a random part of each class, and permutations of its labels, one in each row."""
    random = np.random.default_rng(seed)
    members = (np.flatnonzero(data.codes == code) for code in np.unique(data.codes))
    kept = [random.permutation(each)[: settings.shuffled_per_class] for each in members]
    part = data.select(np.concatenate(kept))
    return part, random.permuted(np.tile(part.codes, (settings.shuffles, 1)), axis=1)


def count_confusions(
    matrices: np.ndarray,
    labellings: np.ndarray,
    tests: Mapping[str, Labelled],
    n_classes: int,
    settings: ExperimentSettings,
) -> dict[tuple[str, str], np.ndarray]:
    """Return counts by true and predicted class, for each classifier and test set.

    A classifier is trained on each row of ``labellings``, and the counts are summed. They are zero
    where it cannot be trained: for lack of a class, or of neighbours.
    """
    queries = Labelled.join(*tests.values())
    owners = np.repeat(np.arange(len(tests)), [len(test.codes) for test in tests.values()])
    with np.errstate(over="ignore"):
        single = [part.astype(np.float32) for part in (matrices, queries.matrices)]
    if all(map(_suits_float32, single)):
        matrices, queries = single[0], queries._replace(matrices=single[1])
    groups = min(len(labellings), 1 + len(labellings) * matrices.nbytes // _GROUP_BYTES)
    found: dict[tuple[str, str], np.ndarray] = {}
    for classifier in methods.CLASSIFIERS:
        counts = np.zeros((len(tests), n_classes, n_classes), dtype=int)
        needed = settings.n_neighbors if classifier.name == "KNN" else 0
        if len(np.unique(labellings[0])) == n_classes and len(matrices) >= needed:
            for group in np.array_split(labellings, groups):
                predicted = classifier.predict(matrices, group, queries.matrices, settings)
                np.add.at(counts, (owners, queries.codes, predicted), 1)
        found |= {(classifier.name, test): part for test, part in zip(tests, counts, strict=True)}
    return found


def _suits_float32(matrices: np.ndarray) -> bool:
    """Tell whether float32, which halves the classifiers' time, resolves every eigenvalue."""
    if not len(matrices) or not (np.abs(matrices) < _FLOAT32_RANGE).all():
        return False
    least, greatest = eigvalsh(matrices)[:, [0, -1]].T
    return bool((least > np.maximum(greatest / _FLOAT32_CONDITION, 1 / _FLOAT32_RANGE)).all())


def balanced_accuracy(counts: np.ndarray) -> float:
    """Return the mean recall of the classes that occur; NaN if nothing was predicted."""
    totals = counts.sum(axis=1)
    return np.mean(counts.diagonal()[totals > 0] / totals[totals > 0]) if totals.any() else np.nan


def is_spd(matrices: np.ndarray) -> np.ndarray:
    """Tell which matrices are exactly symmetric, and positive definite beyond rounding error."""
    symmetric = (matrices == matrices.swapaxes(-1, -2)).all(axis=(-2, -1))
    eigenvalues = eigvalsh(matrices)
    return symmetric & (eigenvalues[:, 0] > LEAST_EIGENVALUE_RATIO / 2 * eigenvalues[:, -1])


def is_usable(matrices: np.ndarray, real: np.ndarray) -> np.ndarray:
    """Tell which matrices are near enough to the real ones for distances between them to exist.

    A network that has hardly trained can emit matrices that are SPD and yet all but singular.
    """
    eigenvalues = eigvalsh(congruence(matrices, invsqrtm(real.mean(axis=0))))
    return eigenvalues[:, 0] > eigenvalues[:, -1] / _USABLE_CONDITION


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


def _curve(vae: ClassVAE, method: str, subject: str) -> pd.DataFrame:
    """Return the loss at the KL term's final weight, averaged over the classes.

    The loss that was minimised rises with that weight, so it cannot show convergence.
    """
    history = vae.history_.drop(columns="label").groupby("epoch").mean()
    history["loss"] += (history["beta"].iloc[-1] - history["beta"]) * history["kl"]
    return curve_rows(history, method=method, unit=subject)


def _views(train: Trials, real: Labelled, prior: Labelled, vae: ClassVAE) -> dict[str, Any]:
    """Return one class as vectors: tangent before and after alignment, generated, and latent."""
    code = train.classes.index("right_hand") if "right_hand" in train.classes else 0
    members = real.codes == code
    whitener = invsqrtm(frechet_mean(real.matrices[members]))
    matrices = {
        "unaligned": train.data[members],
        "aligned": real.matrices[members],
        "synthetic": prior.matrices[prior.codes == code],
    }
    return {
        "label": train.classes[code],
        "subjects": train.subjects[members],
        "latent": vae.encode(*real.select(members)),
        **{name: vectorize(logm(congruence(part, whitener))) for name, part in matrices.items()},
    }


def file_scores(role: str, scores: pd.DataFrame, n_classes: int) -> pd.DataFrame:
    """Name each score's experiment after its row of the audit, and add the score of guessing."""
    once = scores[scores["condition"].eq(methods.REAL) & scores["metric"].eq("variance")]
    scores = pd.concat([scores, once.assign(metric="chance", value=1 / n_classes)])
    places = zip(scores["standardisation"], scores["protocol"], strict=True)
    return scores.assign(experiment=[methods.variant(role, *place) for place in places], seed=0)
