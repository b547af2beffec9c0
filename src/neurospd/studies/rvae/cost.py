"""What the study will cost, for ``neurospd plan``."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from neurospd.core.params import Params
from neurospd.core.settings import SourceKind
from neurospd.datasets.settings import ReadingSettings
from neurospd.evaluation.costs import Cost, Shape, Work, random_covariances, shape_of
from neurospd.rvae.autoencoders import ClassVAE, fit_together
from neurospd.studies.rvae import methods
from neurospd.studies.rvae.folds import (
    Labelled,
    count_confusions,
    measure_spread,
    peak_memory,
    shuffle_labels,
)
from neurospd.studies.rvae.settings import FoldSettings, RvaeSettings

# A sample takes at most so many batches an epoch, matrix entries to classify, and shuffles.
_BATCHES, _ENTRIES, _SHUFFLES = 3, 200_000, 25


def estimate_cost(params: Params) -> Cost:
    """Count the work on each data set that the params name."""
    study = params.read("rvae", RvaeSettings)
    work, disk = [], 0
    for role, dataset in (("main", study.dataset), ("appendix", study.appendix_dataset)):
        if dataset is None:
            continue
        epochs = getattr(study.epochs, role)
        shape = shape_of(
            dataset,
            params.read("source", SourceKind),
            study.simulation,
            sessions=epochs.sessions,
            classes=epochs.classes,
            channels=epochs.channels,
            reading=params.read("reading", ReadingSettings),
        )
        signals, bands = shape.kind != "covariances", max(1, len(epochs.bands))
        size = len(shape.channels) * (bands if signals else 1)
        variants = len({study.standardisation, *study.audited}) if signals else 1
        # Standardising in two ways costs about as much as two more filters.
        work += [shape.preparation(bands=bands + 2), *_folds(role, study, shape, size, variants)]
        disk += 8 * size**2 * shape.subjects * shape.trials * len(methods.STANDARDISATIONS)
    return Cost(work, disk)


def _folds(
    role: str, study: RvaeSettings, shape: Shape, size: int, variants: int
) -> Iterator[Work]:
    settings = FoldSettings(
        model=study.model, euclidean=study.euclidean, experiment=study.experiment
    )
    sizes, trials = study.experiment, (shape.subjects - 1) * shape.trials
    jobs = -(-shape.subjects // sizes.folds_together)
    memory = peak_memory(shape.subjects * shape.trials, shape.classes, size, sizes)

    @cache
    def data(count: int) -> Labelled:
        count = max(count, 2 * shape.classes)
        return Labelled(random_covariances(count, size), np.arange(count) % shape.classes)

    def training(vae: Any, stacked: int, name: str) -> Work:
        batch = study.model.batch_size_for(size * (size + 1) // 2)
        count = min(trials, _BATCHES * batch * shape.classes)
        return Work(
            f"{name}, {role} set",
            lambda n: fit_together(vae.set_params(epochs=n), [data(count)] * stacked),
            pieces=jobs,
            steps=vae.epochs,
            scale=trials / count,
            memory=memory,
        )

    for model in dict.fromkeys(each.model for each in methods.GENERATORS if each.model.trained):
        if isinstance(vae := model.build(settings, 0), ClassVAE):
            audited = any(each.audited for each in methods.GENERATORS if each.model == model)
            stacked = round(shape.subjects / jobs) * (variants if audited else 1)
            yield training(vae, stacked, model.name)

    sets = list(_training_sizes(study, trials, shape.classes, variants))
    count = min(round(np.mean(sets)), _ENTRIES // size**2)
    tests = {"both protocols": data(2 * shape.trials)}

    def judge(_: int) -> None:
        # Every second training set is also drawn and measured, which takes about as long as this.
        train = data(count)
        measure_spread(*train, round(sizes.distance_pairs * count / np.mean(sets)) + 1, 0)
        count_confusions(train.matrices, train.codes[None], tests, shape.classes, sizes)

    yield Work(
        f"sampling and classifying, {role} set",
        judge,
        pieces=shape.subjects * len(sets),
        scale=float(np.mean(sets)) / count,
        folds=jobs,
        memory=memory,
    )

    def scramble(_: int) -> None:
        part, labellings = shuffle_labels(data(count), sizes, 0)
        count_confusions(part.matrices, labellings[:_SHUFFLES], tests, shape.classes, sizes)

    shuffled = min(trials, shape.classes * (sizes.shuffled_per_class or trials))
    yield Work(
        f"scrambled labels, {role} set",
        scramble,
        pieces=shape.subjects * (1 + len(methods.SAMPLERS)),
        scale=max(1, sizes.shuffles / _SHUFFLES) * max(1, shuffled / count),
        memory=memory,
    )


def _training_sizes(study: RvaeSettings, trials: int, classes: int, variants: int) -> Iterator[int]:
    """Yield the number of matrices in each training set of a fold."""
    drawn = {
        "prior": classes * study.experiment.prior_per_class,
        "posterior": trials * study.experiment.posterior_per_trial,
    }
    for variant in range(variants):
        distinct = {
            (generator.recipe(study.model.keep_mean), scenario): drawn[generator.sampler]
            for generator in methods.GENERATORS
            for scenario in (generator.audited if variant else methods.SCENARIOS)
        }
        yield trials
        for (_, scenario), count in distinct.items():
            yield count + trials * (scenario == "augmented")
