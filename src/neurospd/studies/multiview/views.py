"""Turn recordings into two views of filter-bank covariances (appendix J.3)."""

from pathlib import Path

import numpy as np

from neurospd.core.errors import InputError
from neurospd.core.files import save_arrays, sha256
from neurospd.datasets import Source, Trials
from neurospd.geometry.validation import check_spd
from neurospd.preprocessing.covariances import shrink
from neurospd.preprocessing.epochs import load_pairs, load_trials
from neurospd.preprocessing.filter_bank import block_covariances
from neurospd.preprocessing.settings import EpochSettings
from neurospd.studies.multiview.cohort import VERSION, VIEWS_KIND, Cohort, Subject
from neurospd.studies.multiview.settings import BankSettings, ViewSettings


def prepare_cohort(source: Source, views: ViewSettings, bank: BankSettings, folder: Path) -> Cohort:
    """Write every subject's two views into ``folder``, one subject at a time."""
    subjects = []
    for number, name in enumerate(source.subjects, start=1):
        few, many = _load_views(source, name, views)
        # The first subject settles the channels and their order for all.
        views = views.model_copy(update={"few": few.channels, "all": many.channels})
        path = folder / f"subject{number}.npz"
        matrices = {"few": _blocks(few, views, bank), "all": _blocks(many, views, bank)}
        save_arrays(path, VIEWS_KIND, VERSION, matrices)
        subjects.append(Subject(name, path, sha256(path), many.labels, many.sessions))
    channels = {"few": list(few.channels), "all": list(many.channels)}
    cohort = Cohort(source.origin, source.fingerprint, channels, tuple(subjects))
    if len(cohort.classes) < 2:
        raise InputError(
            f"{source.origin.name} has only the class {cohort.classes[0]}, so there is nothing "
            "to classify. Add events of a second class."
        )
    cohort.save(folder)
    return cohort


def _load_views(source: Source, subject: str, views: ViewSettings) -> tuple[Trials, Trials]:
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
        many, few = load_pairs(source, subject, epochs(views.all), epochs(views.few))
    else:
        many = few = load_trials(source, subject, epochs(views.all))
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
