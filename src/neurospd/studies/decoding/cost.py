"""What the experiment will cost."""

import numpy as np

from neurospd.core.params import Params
from neurospd.core.settings import SourceKind
from neurospd.datasets import ReadingSettings
from neurospd.evaluation.costs import Cost, Work, random_covariances, shape_of
from neurospd.studies.decoding.settings import DecodingSettings

_SAMPLE_SUBJECTS, _SAMPLE_TRIALS = 3, 60
# A live pass adapts again and again, which comes to about four subjects' worth of features.
_LIVE_PASS = 4


def estimate_cost(params: Params) -> Cost:
    """Count the fits of the decoder, of the baselines and of the networks."""
    from neurospd.classifiers import TangentLDA, TSMNetClassifier
    from neurospd.congruence import RiFUNetClassifier, SPDDCNetClassifier
    from neurospd.decoding import Decoder

    settings = params.read("decoding", DecodingSettings)
    epochs, rivals = settings.epochs, settings.rivals
    shape = shape_of(
        settings.dataset,
        params.read("source", SourceKind),
        settings.simulation,
        sessions=epochs.sessions,
        classes=epochs.classes,
        channels=epochs.channels,
        reading=params.read("reading", ReadingSettings),
    )
    signals, folds = shape.kind != "covariances", shape.subjects
    each = min(shape.trials, _SAMPLE_TRIALS)
    count = _SAMPLE_SUBJECTS * each
    labels, groups = np.arange(count) % max(shape.classes, 2), np.arange(count) // each
    scale = (folds - 1) * shape.trials / count
    channels = len(shape.channels)
    matrices = random_covariances(count, channels * (max(len(rivals.bands), 1) if signals else 1))
    given, rate = matrices, (epochs.rate or shape.rate) if signals else None
    if rate:
        seconds = epochs.window[1] - epochs.window[0] if epochs.window else shape.seconds
        size = (count, channels, round(seconds * rate))
        given = np.random.default_rng(0).standard_normal(size, dtype=np.float32)
    stored = given[0].nbytes * shape.trials * folds
    batch = rivals.networks.batch_size

    work = [
        shape.preparation(bands=len(rivals.bands), passes=1 + signals),
        Work(
            "the decoder, its control and its live passes",
            lambda _: Decoder(rate).fit(given, labels, groups),
            folds * (2.5 + (settings.draws + 1) * _LIVE_PASS / folds),
            scale=scale,
            folds=folds * (2 + signals),
            memory=12 * stored,
        ),
        Work(
            "five baselines",
            lambda _: TangentLDA().fit(matrices, labels),
            5 * folds,
            scale=scale,
            folds=5 * folds,
        ),
        *(
            Work(
                name,
                lambda n, kind=kind: kind(steps=n, batch_size=batch).fit(matrices, labels, groups),  # type: ignore[misc]
                folds,
                rivals.networks.steps,
                folds=folds,
            )
            for name, kind in (("SPD-DCNet", SPDDCNetClassifier), ("RiFUNet", RiFUNetClassifier))
        ),
    ]
    if signals and rivals.tsmnet:
        work.append(
            Work(
                "TSMNet",
                lambda n: TSMNetClassifier(epochs=n).fit(given, labels, groups),
                folds,
                rivals.tsmnet.epochs,
                scale,
                folds,
            )
        )
    return Cost(work, disk=2 * stored)
