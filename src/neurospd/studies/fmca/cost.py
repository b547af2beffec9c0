"""What the study will cost, for `neurospd plan`.

A step at the paper's size takes most of a minute, so it is timed in two parts: the temporal
network on a few signals, and the rest on rows of features.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import torch
from sklearn.manifold import TSNE

from neurospd.core.params import Params
from neurospd.core.settings import SourceKind
from neurospd.datasets import jeong
from neurospd.datasets.settings import ReadingSettings
from neurospd.datasets.simulated.sinwav import CORRUPTIONS
from neurospd.evaluation.costs import Cost, Shape, Work, shape_of
from neurospd.fmca.baselines.measures import kica_and_hsic, mutual_information
from neurospd.fmca.baselines.supervised import EegNetClassifier, MlpClassifier
from neurospd.fmca.estimator import FMCA
from neurospd.fmca.networks import TemporalNetwork
from neurospd.fmca.settings import Recipe, TrainingSettings
from neurospd.studies.fmca import methods
from neurospd.studies.fmca.folds.sinwav import LEVELS
from neurospd.studies.fmca.settings import FmcaSettings

_SAMPLE_VALUES = 2**18
_FORWARD = 1 / 3  # of a training step
_CONDITIONS = len(CORRUPTIONS) * len(LEVELS)
_JEONG_RUN_BYTES = 2.6e9  # measured on a generated run of 4,010 s


@dataclass(frozen=True)
class _Count:
    """Table 1's trainings. Those of ``tasks`` and ``folds`` are weighted by their lengths."""

    folds: float
    tasks: float
    unweighted_folds: int
    unweighted_tasks: int


def estimate_cost(params: Params) -> Cost:
    """Return the work of all stages but the tables and figures."""
    settings = params.read("fmca", FmcaSettings)
    cutting, recipe = settings.preprocessing, _recipe(settings)
    shape = shape_of(
        settings.dataset,
        params.read("source", SourceKind),
        settings.simulation,
        classes=cutting.classes,
        channels=cutting.eeg.channels,
        subjects=settings.subjects,
        reading=params.read("reading", ReadingSettings),
    )
    seconds = cutting.window[1] - cutting.window[0] if cutting.window else shape.seconds
    trials, rate = shape.subjects * shape.trials, cutting.eeg.rate or shape.rate
    eeg = trials, len(shape.channels), round(seconds * rate)
    muscles = len(cutting.emg.channels or shape.paired_channels)
    emg = trials, muscles, round(seconds * (cutting.emg.rate or shape.rate))
    count = _count(settings, shape)
    # A fold does several kinds of work, but is counted on one line.
    rows = len(methods.METHODS) + sum(method.audited for method in methods.METHODS)
    folds = count.unweighted_folds * (rows - 1) // 3
    work = [
        replace(shape.preparation(), folds=shape.subjects),
        *_networks(settings, count, eeg, emg, folds + 1, recipe.step_bytes(eeg, emg)),
        _eegnet(settings, count, eeg, rate),
        Work(
            "classifiers of frozen features",
            partial(_fit_mlp, settings),
            (6 * count.unweighted_tasks + 2 * count.unweighted_folds)
            * settings.evaluation.checkpoints,
            settings.classifier.training.iterations,
            folds=folds,
        ),
        Work(
            "t-SNE",
            partial(_embed, min(shape.trials, 100), recipe.network.n_components),
            2 * shape.subjects,
            scale=max(shape.trials / 100, 1),
            folds=1,
        ),
        Work(
            "SinWav's other measures",
            partial(_measure, settings),
            _CONDITIONS * len(settings.sinwav.cycles) * settings.sinwav.test_repeats,
            folds=1,
        ),
    ]
    remarks = []
    if shape.kind == "continuous" and cutting.eeg.ica:
        remarks.append("ICA is not counted: it takes some minutes for each continuous recording.")
    if shape.kind == "continuous" and settings.dataset == jeong.NAME:
        work[0] = replace(work[0], memory=_JEONG_RUN_BYTES)
    return Cost(work, 4.0 * (np.prod(eeg) + np.prod(emg)), remarks)


def _recipe(settings: FmcaSettings) -> Recipe:
    return Recipe(settings.network, settings.training, settings.moments)


def _count(settings: FmcaSettings, shape: Shape) -> _Count:
    evaluation = settings.evaluation
    folds, factor = min(evaluation.folds, evaluation.folds_run), evaluation.inter_subject_factor
    labels = 2 if shape.classes == sum(map(len, jeong.LABELS.values())) else 1
    within, across = labels + (shape.subjects > 1), labels * (shape.subjects > 2)
    return _Count(
        folds * (factor + bool(across)),
        folds * (factor * within + across),
        folds * (1 + bool(across)),
        folds * (within + across),
    )


def _networks(
    settings: FmcaSettings,
    count: _Count,
    eeg: tuple[int, int, int],
    emg: tuple[int, int, int],
    folds: int,
    memory: float,
) -> list[Work]:
    """Count the steps of all networks of FMCA's shape, and their passes over whole sets."""
    (trials, channels, samples), training, sinwav = eeg, settings.training, settings.sinwav
    # FMCA-T under both protocols and FMCA-LD, and the four models of the maps.
    paired = 3 * count.folds + 4 * settings.maps.length_factor
    # Vanilla for each task and in the audit, and three self-supervised rows with two views each.
    alone = count.tasks + count.folds * (1 + 3 * 2 * settings.baselines.view_share)
    passes = _FORWARD * trials * settings.evaluation.checkpoints * count.unweighted_folds
    eeg_trials = (paired + alone) * training.iterations * training.batch_size + 14 * passes
    emg_trials = paired * training.iterations * training.batch_size + 4 * passes
    sinusoids = 4.0 * sinwav.iterations * sinwav.batch_size
    sinusoids += 6 * _FORWARD * _CONDITIONS * len(sinwav.cycles) * sinwav.network_repeats
    values = eeg_trials * channels * samples + emg_trials * emg[1] * emg[2]
    values += sinusoids * sinwav.samples
    signals = max(2, min(training.batch_size * channels, _SAMPLE_VALUES // samples))
    steps = (paired + alone / 2) * training.iterations + 2 * sinwav.iterations
    return [
        Work(
            "temporal networks",
            partial(_convolve, settings, signals, samples),
            folds,
            values / (signals * samples) / folds,
            folds=folds,
            memory=memory,
        ),
        Work(
            "channel networks",
            partial(_fit_features, _recipe(settings), channels, emg[1]),
            folds,
            steps / folds,
            folds=folds,
        ),
    ]


def _eegnet(settings: FmcaSettings, count: _Count, eeg: tuple[int, int, int], rate: float) -> Work:
    own = settings.baselines.eegnet
    batch = max(2, min(own.training.batch_size, 8 * _SAMPLE_VALUES // (eeg[1] * eeg[2])))

    def sample(steps: int) -> None:
        training = _shortened(own.training, steps).model_copy(update={"batch_size": batch})
        model = EegNetClassifier(own.model_copy(update={"training": training}), rate)
        model.fit(_noise(4, *eeg[1:]), np.arange(4))

    scale = own.training.batch_size / batch
    return Work(
        "EEGNet", sample, count.tasks, own.training.iterations, scale, count.unweighted_folds
    )


def _convolve(settings: FmcaSettings, signals: int, samples: int, steps: int) -> None:
    network, x = TemporalNetwork(samples, settings.network), torch.randn(1, signals, samples)
    for _ in range(steps):
        network(x).sum().backward()


def _fit_features(recipe: Recipe, channels: int, muscles: int, steps: int) -> None:
    size = recipe.network.n_components
    model = FMCA(**recipe.parameters("trace")).set_params(iterations=steps)
    model.fit(_noise(2 * size, channels * size), _noise(2 * size, muscles * size))


def _fit_mlp(settings: FmcaSettings, steps: int) -> None:
    model = MlpClassifier(
        settings.classifier.hidden, _shortened(settings.classifier.training, steps)
    )
    model.fit(_noise(100, settings.network.n_components), np.arange(100) % 3)


def _embed(trials: int, size: int, _: int) -> None:
    TSNE(perplexity=2, max_iter=500).fit(_noise(max(trials, 4), max(size, 2)))


def _measure(settings: FmcaSettings, _: int) -> None:
    (x, y), measures = _noise(2, settings.sinwav.samples), settings.measures
    kica_and_hsic(x, y, measures.kernel_width, measures.kernel_ridge)
    mutual_information(x, y, measures.neighbours)


def _shortened(training: TrainingSettings, steps: int) -> TrainingSettings:
    return training.model_copy(update={"iterations": steps})


def _noise(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(shape, np.float32)
