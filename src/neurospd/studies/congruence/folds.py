"""One fold: what a method may see of it, and how its predictions are scored.

The protocols differ only in what the held-out trials may tell each other. Training is the same,
so each model is fitted once and asked twice.
"""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.svm import SVC

from neurospd.alignment import ParallelTransport, ProcrustesAnalysis, RiemannianAlignment
from neurospd.alignment.base import GroupAligner, fit_without_each
from neurospd.classifiers import CSPLDA, MinimumDistanceToMean, TangentSpace
from neurospd.core.codec import Codec
from neurospd.core.hashing import derive_seed
from neurospd.core.settings import PROTOCOLS, Protocol
from neurospd.datasets.trials import Trials
from neurospd.evaluation.scores import score_rows
from neurospd.preprocessing.covariances import normalise_trace
from neurospd.preprocessing.settings import CovarianceSettings
from neurospd.studies.congruence.data import z_scored_covariances
from neurospd.studies.congruence.methods import (
    CLASSIFIERS,
    EXPERIMENT,
    PROCRUSTES,
    RA,
    TRANSPORT,
    UNALIGNED,
    pipeline,
)
from neurospd.studies.congruence.settings import AlignmentSettings, ClassifierSettings

ByProtocol = dict[Protocol, np.ndarray]


@dataclass(frozen=True)
class Fold:
    """The labelled training trials, and the held-out trials without their labels."""

    train: np.ndarray
    labels: np.ndarray
    subjects: np.ndarray
    test: ByProtocol

    def apply(self, model: Any, method: str) -> ByProtocol:
        """Call a fitted model's method on the held-out trials. It adapts only if ``published``."""
        results = {}
        for protocol, trials in self.test.items():
            asked = copy.copy(model)
            if hasattr(asked, "adapt"):
                asked.adapt = protocol == "published"
            results[protocol] = getattr(asked, method)(trials)
        return results

    def mapped(self, train: np.ndarray, transformer: Any) -> "Fold":
        """Return the fold behind a fitted transformer, whose training output is ``train``."""
        return replace(self, train=train, test=self.apply(transformer, "transform"))


@dataclass(frozen=True)
class Outcome:
    """Predictions by method, and the training history of each model that has one."""

    predictions: Mapping[str, ByProtocol]
    histories: Mapping[str, pd.DataFrame] = field(default_factory=dict)


Preparation = Callable[[Fold], Fold]
Method = Callable[[Fold], Outcome]
# The keyword arguments of `score_fold`, by the name of the fold.
Plan = dict[str, dict[str, Any]]


def score_fold(
    trials: Trials,
    subject: str,
    method: Method,
    prepare: Preparation | None = None,
    seed: int = 0,
) -> dict[str, pd.DataFrame]:
    """Hold out ``subject`` and return frames of ``scores``, ``predictions`` and ``curves``.

    ``seed`` numbers the repetition. The held-out labels meet nothing but the finished predictions.
    """
    held_out = trials.subjects == subject
    train, test = trials.select(~held_out), trials.select(held_out)
    fold = Fold(train.data, train.labels, train.subjects, dict.fromkeys(PROTOCOLS, test.data))
    outcome = method(prepare(fold) if prepare else fold)

    score = partial(score_rows, experiment=EXPERIMENT, unit=subject, seed=seed)
    place = {"subject": subject, "seed": seed}
    trial_columns = {"trial": np.arange(1, len(test) + 1), "label": test.labels}
    frames = {
        "scores": [
            score(method=name, condition=protocol, accuracy=np.mean(predicted == test.labels))
            for name, predictions in outcome.predictions.items()
            for protocol, predicted in predictions.items()
        ],
        "predictions": [
            pd.DataFrame({"method": name, **place, **trial_columns}).assign(**predictions)
            for name, predictions in outcome.predictions.items()
        ],
        "curves": [
            history.melt("step", var_name="term").assign(method=name, **place)
            for name, history in outcome.histories.items()
        ],
    }
    return {key: pd.concat(parts, ignore_index=True) for key, parts in frames.items() if parts}


def aligned(fold: Fold, aligner: GroupAligner, unit_trace: bool) -> Fold:
    """Align a fold with an aligner that was fitted on its training subjects."""
    fold = fold.mapped(aligner.transform(fold.train, fold.subjects), aligner)
    if not unit_trace:
        return fold
    test = {protocol: normalise_trace(matrices) for protocol, matrices in fold.test.items()}
    return replace(fold, train=normalise_trace(fold.train), test=test)


def with_strict_test(fold: Fold, matrices: np.ndarray) -> Fold:
    """Give the strict protocol a version of the held-out trials of its own."""
    return replace(fold, test={**fold.test, "strict": matrices})


_KIND, _VERSION = "alignments", 1
_Z_SCORED = ("z_scored_own.npz", "z_scored_zero_shot.npz")


@dataclass(frozen=True)
class Alignments:
    """For each method and subject, an aligner that has seen only the other subjects.

    Attributes
    ----------
    unit_trace
        Whether aligned matrices are divided by their trace.
    z_scored
        What `z_scored_covariances` returns; None for data without signals.
    """

    aligners: Mapping[str, Mapping[str, GroupAligner]]
    unit_trace: bool
    z_scored: tuple[Trials, Trials] | None

    @classmethod
    def fit(
        cls,
        covariances: Trials,
        signals: Sequence[Path],
        settings: AlignmentSettings,
        covariance: CovarianceSettings,
    ) -> Self:
        """Fit Riemannian alignment, Procrustes analysis and parallel transport, without labels."""
        methods = {
            RA: RiemannianAlignment(),
            PROCRUSTES: ProcrustesAnalysis(rotate=settings.rotate),
            TRANSPORT: ParallelTransport(),
        }
        aligners = {
            name: fit_without_each(method, covariances.data, covariances.subjects)
            for name, method in methods.items()
        }
        z_scored = z_scored_covariances(signals, covariance) if signals else None
        return cls(aligners, settings.unit_trace, z_scored)

    def preparation(self, method: str, subject: str) -> Preparation:
        """Return the function that aligns the fold in which ``subject`` is held out."""
        return partial(aligned, aligner=self.aligners[method][subject], unit_trace=self.unit_trace)

    def save(self, folder: Path) -> None:
        files: dict[str, dict[str, str]] = {name: {} for name in self.aligners}
        for name, by_subject in self.aligners.items():
            # Files are numbered, since a subject's name need not be fit for a file's.
            for index, (subject, aligner) in enumerate(by_subject.items()):
                files[name][subject] = f"{name}/{index:04d}.npz"
                aligner.save(folder / files[name][subject])
        for trials, file in zip(self.z_scored or (), _Z_SCORED, strict=False):
            trials.save(folder / file)
        Codec().save(folder / "index.npz", _KIND, _VERSION, [files, self.unit_trace])

    @classmethod
    def load(cls, folder: Path) -> Self:
        files, unit_trace = Codec().load(folder / "index.npz", _KIND, _VERSION)
        aligners = {
            name: {subject: GroupAligner.load(folder / file) for subject, file in found.items()}
            for name, found in files.items()
        }
        own, zero_shot = (folder / file for file in _Z_SCORED)
        z_scored = (Trials.load(own), Trials.load(zero_shot)) if own.exists() else None
        return cls(aligners, unit_trace, z_scored)


def classify(
    fold: Fold, alignment: str, settings: ClassifierSettings, names: Sequence[str] = CLASSIFIERS
) -> Outcome:
    """Fit the named classifiers. Those on tangent vectors share one tangent space."""
    space = TangentSpace()
    vectors = fold.mapped(space.fit_transform(fold.train), space)
    models = {
        "MDM": (MinimumDistanceToMean(), fold),
        "TSLR": (LogisticRegression(C=settings.logistic_c, max_iter=2000), vectors),
        "TSA-LDA": (LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"), vectors),
        "TS-SVM": (SVC(C=settings.svm_c), vectors),
    }
    return Outcome(
        {
            pipeline(alignment, name): data.apply(model.fit(data.train, data.labels), "predict")
            for name, (model, data) in models.items()
            if name in names
        }
    )


def filter_spatially(fold: Fold, name: str, filters: int) -> Outcome:
    """Fit CSP and LDA."""
    return Outcome({name: fold.apply(CSPLDA(filters).fit(fold.train, fold.labels), "predict")})


def plan_baselines(
    covariances: Trials, alignments: Alignments, settings: ClassifierSettings
) -> Plan:
    """List the folds of all classical methods. None of them is random."""
    csp = partial(filter_spatially, filters=settings.csp_filters)
    plan = {}
    for subject in alignments.aligners[RA]:
        jobs: Plan = {
            UNALIGNED: {"method": partial(classify, alignment=UNALIGNED, settings=settings)},
            "CSP-LDA": {"method": partial(csp, name="CSP-LDA")},
        }
        for name in alignments.aligners:
            names = (*CLASSIFIERS, "TS-SVM") if name == RA else CLASSIFIERS
            jobs[name] = {
                "prepare": alignments.preparation(name, subject),
                "method": partial(classify, alignment=name, settings=settings, names=names),
            }
        if alignments.z_scored:
            own, zero_shot = alignments.z_scored
            strict = zero_shot.data[zero_shot.subjects == subject]
            jobs["CSP-LDA-Z"] = {
                "trials": own,
                "prepare": partial(with_strict_test, matrices=strict),
                "method": partial(csp, name="CSP-LDA-Z"),
            }
        for name, job in jobs.items():
            plan[f"{name}, subject {subject}"] = {"trials": covariances, "subject": subject, **job}
    return plan


def prealign_and_classify(
    fold: Fold, name: str, model: Any, settings: ClassifierSettings
) -> Outcome:
    """Fit a copy of DCR or RiFU on the training subjects, and classify its output."""
    model = clone(model)
    train = model.fit_transform(fold.train, fold.labels, groups=fold.subjects)
    outcome = classify(fold.mapped(train, model), name, settings)
    return Outcome(outcome.predictions, {name: model.history_})


def train_network(fold: Fold, name: str, model: Any) -> Outcome:
    """Fit a copy of a classifier that takes the subjects as ``groups``."""
    model = clone(model).fit(fold.train, fold.labels, groups=fold.subjects)
    history = model.history_.drop(columns="epoch", errors="ignore")
    return Outcome({name: fold.apply(model, "predict")}, {name: history})


def plan_repeats(
    name: str,
    model: Any,
    trials: Trials,
    seed: int,
    seeds: int,
    preparation: Callable[[str], Preparation] | None = None,
    method: Callable[..., Outcome] = train_network,
) -> Plan:
    """List the folds of ``method(fold, name, model)``. A model without a seed runs once."""
    random = "random_state" in model.get_params()
    plan = {}
    for subject in np.unique(trials.subjects).tolist():
        for repeat in range(seeds if random else 1):
            own = clone(model)
            if random:
                own.set_params(random_state=derive_seed(seed, name, subject, repeat))
            plan[f"{name}, subject {subject}, seed {repeat}"] = {
                "trials": trials,
                "subject": subject,
                "method": partial(method, name=name, model=own),
                "prepare": preparation(subject) if preparation else None,
                "seed": repeat,
            }
    return plan
