"""Turn recordings into two views of filter-bank covariances (appendix J.3)."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from neurospd.core.checked import CheckedFile, CheckedReader
from neurospd.core.errors import InputError
from neurospd.core.files import save_arrays
from neurospd.datasets import Intake, Source, Trials
from neurospd.datasets.checked import checked_source
from neurospd.evaluation.folds.runner import FoldRunner
from neurospd.geometry.validation import check_spd
from neurospd.preprocessing.covariances import shrink
from neurospd.preprocessing.epochs import load_pairs, load_trials
from neurospd.preprocessing.filter_bank import block_covariances
from neurospd.preprocessing.settings import EpochSettings
from neurospd.studies.multiview.data.cohort import VERSION, VIEWS_KIND, Cohort, Subject
from neurospd.studies.multiview.settings import BankSettings, ViewSettings


def prepare_cohort(
    source: Source, views: ViewSettings, bank: BankSettings, folder: Path, runner: FoldRunner
) -> Cohort:
    """Write every subject's two views into ``folder``, with the record of the trials kept."""
    names, subjects, intakes = source.subjects, {}, {}
    # Unless they are listed, the first subject settles the channels and their order for all.
    for group in (names,) if views.few and views.all else (names[:1], names[1:]):
        folds = {
            name: {
                "source": checked_source(source, name),
                "name": name,
                "views": views,
                "bank": bank,
            }
            for name in group
        }
        label = f"{source.origin.name}, covariances"
        for name, result in replace(runner, store=None).stream(compute_views, folds, label):
            path = folder / f"subject{names.index(name) + 1}.npz"
            save_arrays(path, VIEWS_KIND, VERSION, result["matrices"])
            file = CheckedFile.of(path)
            subjects[name] = Subject(name, file, result["labels"], result["sessions"])
            intakes[name] = result["intake"]
            if name == names[0]:
                channels = result["channels"]
        views = views.model_copy(update={view: tuple(own) for view, own in channels.items()})
    cohort = Cohort(source.origin, source.fingerprint, channels, tuple(subjects[n] for n in names))
    if len(cohort.classes) < 2:
        raise InputError(
            f"{source.origin.name} has only the class {cohort.classes[0]}, so there is nothing "
            "to classify. Add events of a second class."
        )
    cohort.save(folder)
    Intake.from_states([intakes[name] for name in names]).save(folder / "intake.json")
    return cohort


def compute_views(
    source: CheckedReader[Source], name: str, views: ViewSettings, bank: BankSettings
) -> dict[str, Any]:
    """Return one subject's matrices and channels by view, and what is known of its trials."""
    intake = Intake()
    with source.open() as opened:
        few, many = _load_views(opened, name, views, intake)
    return {
        "matrices": {"few": _blocks(few, views, bank), "all": _blocks(many, views, bank)},
        "channels": {"few": list(few.channels), "all": list(many.channels)},
        "labels": many.labels,
        "sessions": many.sessions,
        "intake": intake.state(),
    }


def _load_views(
    source: Source, subject: str, views: ViewSettings, intake: Intake
) -> tuple[Trials, Trials]:
    def epochs(channels: tuple[str, ...] | None) -> EpochSettings:
        return EpochSettings(
            bands=(),
            window=views.window,
            channels=channels,
            classes=views.classes,
            sessions=None,
            rate=None,
        )

    if views.paired:
        many, few = load_pairs(source, subject, epochs(views.all), epochs(views.few), intake=intake)
    else:
        many = few = load_trials(source, subject, epochs(views.all), intake=intake)
    if len(many.channels) < 2:
        raise InputError(
            f"The view `all` has one channel, {many.channels[0]}. Give it two or more."
        )
    try:
        return few.pick(views.few or few.channels[:2]), many
    except InputError as error:
        raise InputError(
            f"Subject {subject}: `few` must name channels of `all`. {error}"
        ) from error


def _blocks(trials: Trials, views: ViewSettings, bank: BankSettings) -> np.ndarray:
    """Return (trials, blocks, n, n). Matrices that come ready-made are a single block."""
    if trials.kind == "covariances":
        matrices = shrink(trials.data[:, None], bank.shrinkage)
    else:
        matrices = block_covariances(
            trials.data, trials.rate, views.spans, bank.bands, shrinkage=bank.shrinkage
        )
    matrices = matrices.astype(np.float32)
    check_spd(matrices, f"Subject {trials.subjects[0]}: the covariance [trial, block] = ")
    return matrices
