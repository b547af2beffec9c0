"""What the congruence study will cost, for ``neurospd plan``."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pkgutil import resolve_name
from typing import Any

import numpy as np

from neurospd.alignment import ParallelTransport
from neurospd.core.params import Params
from neurospd.core.settings import SourceKind
from neurospd.datasets.settings import ReadingSettings
from neurospd.evaluation.costs import Cost, Work, random_covariances, shape_of
from neurospd.studies.congruence.folds.scoring import Classifier, Fold, classify, subjects_for
from neurospd.studies.congruence.methods import (
    ALIGNMENTS,
    CLASSIFIERS,
    CSP,
    METHODS,
    SIGNALS,
    SVM,
    Step,
)
from neurospd.studies.congruence.settings import CongruenceSettings

_MOST_MATRICES, _MOST_SIGNALS = 400, 100


def estimate_cost(params: Params) -> Cost:
    settings = params.read("congruence", CongruenceSettings)
    epochs = settings.epochs
    shape = shape_of(
        settings.dataset,
        params.read("source", SourceKind),
        settings.simulation,
        sessions=epochs.sessions,
        classes=epochs.classes,
        channels=epochs.channels,
        reading=params.read("reading", ReadingSettings),
    )
    has_signals = shape.kind != "covariances"
    bands = max(len(epochs.bands), 1) if has_signals else 1
    seconds = epochs.window[1] - epochs.window[0] if epochs.window else shape.seconds
    samples = round(seconds * (epochs.rate or shape.rate)) if has_signals else 0
    rate = settings.tsmnet.rate if settings.tsmnet else None
    study = _Study(
        settings,
        shape.subjects,
        shape.trials * max(shape.subjects - 1, 1),
        shape.classes,
        len(shape.channels) * bands,
        round(seconds * rate) if rate and has_signals else samples,
    )
    values = shape.subjects * shape.trials * study.size
    own = ", ".join(method.name for method in settings.methods)
    return Cost(
        [shape.preparation(bands=bands), *study.classical(), *study.trainings()],
        disk=values * (4 * samples + 3 * 8 * study.size),
        remarks=[f"Your own methods are not counted: {own}."] if own else [],
    )


@dataclass(frozen=True)
class _Study:
    """The sizes of a fold: ``trials`` counts those of training, and 0 ``samples`` is no signals."""

    settings: CongruenceSettings
    subjects: int
    trials: int
    classes: int
    size: int
    samples: int

    def classical(self) -> Iterator[Work]:
        subjects, tuning = self.subjects, self.settings.tuning
        scale, memory = self.trials / len(self._fold.train), 60.0 * self.trials * self.size**2
        yield Work("alignments", self._align, subjects + 3, scale=scale, memory=memory)
        behind = len(ALIGNMENTS) + sum(
            count for step, count in self._learnt() if self._is_prealigner(step)
        )
        yield Work(
            "classical classifiers",
            partial(self._classify, CLASSIFIERS),
            subjects * behind,
            # About half of a small sample's time does not grow with the trials.
            scale=(1 + scale) / 2,
            folds=subjects * len(ALIGNMENTS),
            memory=memory,
        )
        yield Work("CSP", partial(self._classify, [CSP]), subjects * (1 + bool(self.samples)))
        linear = (
            1 + tuning.splits * max(len(tuning.logistic_c), len(tuning.shrinkage)) if tuning else 0
        )
        kernel = 1 + (1 + (tuning.splits - 1) * len(tuning.svm_c) if tuning else 0)
        for what, steps, fits, growth in (
            ("tuned linear classifiers", CLASSIFIERS[:2], linear, (1 + scale) / 2),
            ("TS-SVM", [SVM], kernel, scale**2),
        ):
            if fits:
                yield Work(what, partial(self._fit_vectors, steps), subjects * fits, scale=growth)

    def trainings(self) -> Iterator[Work]:
        signal_steps = {m.classifier.name for m in METHODS if m.input == SIGNALS}
        for step, count in self._learnt():
            values, folds = self._arguments(step), self.subjects * count
            if step.name in signal_steps:
                yield Work(
                    step.name,
                    partial(self._train_on_signals, step),
                    folds,
                    values["epochs"],
                    scale=self.trials / min(self.trials, _MOST_SIGNALS),
                    folds=folds,
                    memory=24.0 * self.trials * self.size * self.samples,
                )
            else:
                yield Work(
                    step.name, partial(self._train, step), folds, values["steps"], folds=folds
                )

    def _learnt(self) -> Iterator[tuple[Step, int]]:
        """Yield each learnt step that will run, and its trainings for one held-out subject."""
        learnt = {(m.prealigner or m.classifier).name: m for m in METHODS if m.stage != "baselines"}
        for method in learnt.values():
            step = method.prealigner or method.classifier
            wanted = self.settings.controls or not step.is_control
            if (
                wanted
                and getattr(self.settings, step.section or "", None)
                and (self.samples or method.input != SIGNALS)
            ):
                random = "random_state" in self._build(step).get_params()
                yield step, getattr(self.settings.seeds, method.stage) if random else 1

    @staticmethod
    def _is_prealigner(step: Step) -> bool:
        return any(method.prealigner == step for method in METHODS)

    def _arguments(self, step: Step) -> dict:
        values = dict(getattr(self.settings, step.section)) if step.section else {}
        values.pop("rate", None)
        keys = step.keys or {key: key for key in values}
        return {argument: values[key] for argument, key in keys.items()} | dict(step.arguments)

    def _build(self, step: Step, **changes: int) -> Any:
        return resolve_name(step.estimator)(**self._arguments(step) | changes)

    @cached_property
    def _fold(self) -> Fold:
        index = np.arange(min(self.trials, _MOST_MATRICES))
        matrices = random_covariances(len(index), self.size)
        subjects = index * min(self.subjects, 8) // len(index)
        return Fold(matrices, index % self.classes, subjects, {"published": matrices[::4]})

    def _align(self, _: int) -> None:
        ParallelTransport().fit(self._fold.train)

    def _classify(self, steps: Sequence[Step], _: int) -> None:
        models = {step.name: Classifier(self._build(step), step.tangent) for step in steps}
        classify(replace(self._fold), models)  # a copy, which has no tangent space yet

    def _fit_vectors(self, steps: Sequence[Step], _: int) -> None:
        classify(self._fold.tangent, {step.name: Classifier(self._build(step)) for step in steps})

    def _train(self, step: Step, steps: int) -> None:
        model, fold = self._build(step, steps=steps), self._fold
        model.fit(fold.train, fold.labels, **subjects_for(model, fold.subjects))

    def _train_on_signals(self, step: Step, epochs: int) -> None:
        count = min(self.trials, _MOST_SIGNALS)
        signals = np.random.default_rng(0).standard_normal(
            (count, self.size, self.samples), np.float32
        )
        index = np.arange(count)
        self._build(step, epochs=epochs).fit(signals, index % self.classes, index * 5 // count)
