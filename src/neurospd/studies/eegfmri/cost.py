"""What the EEG-fMRI experiment costs, for `neurospd plan`."""

from functools import cache, partial

import numpy as np

from neurospd.core.params import Params
from neurospd.core.settings import Protocol, SourceKind
from neurospd.datasets.files.bold import find_runs
from neurospd.datasets.files.locations import is_path, locate
from neurospd.datasets.public import van_der_meer
from neurospd.datasets.simulated.eegfmri import Design, simulate_eeg
from neurospd.evaluation.costs import Cost, Work
from neurospd.geocca.objective_settings import LossTerms
from neurospd.preprocessing.cleaning.chain import clean_eeg
from neurospd.studies.eegfmri import methods
from neurospd.studies.eegfmri.data.pairing import PairedEpochs
from neurospd.studies.eegfmri.data.windows import Windows
from neurospd.studies.eegfmri.folds import Experiment, learn_latents, scenario_folds
from neurospd.studies.eegfmri.settings import EegFmriSettings

_RUNS_OF_A_SUBJECT, _EPOCHS_OF_A_RUN, _CHANNELS = 2, 8, 24
_RAW_CHANNELS, _SECONDS_OF_A_RUN = 36, 270
_REAL_RATE, _REAL_REGIONS = 1000, 128


def estimate_cost(params: Params) -> Cost:
    """Count the runs to clean and the networks to train, at the public set's length of a run."""
    settings = params.read("geocca.eegfmri", EegFmriSettings)
    real = is_path(settings.dataset) or params.read("source", SourceKind) == "public"
    runs = _runs(settings, real)
    rate = _REAL_RATE if real else settings.simulation.rate
    epochs = _random_epochs(runs, _REAL_REGIONS if real else settings.simulation.regions, settings)
    protocol = params.read("geocca.protocol", Protocol)
    experiment = Experiment(
        epochs, protocol, settings.splits, settings.windows, settings.networks, 0
    )
    loss = params.read("loss.eegfmri", LossTerms).resolve(eps=None, penalty="hinge")
    trained = [m for m in methods.METHODS if m.objective != "linear" and not m.is_control]
    jobs = experiment.jobs(dict.fromkeys(trained, loss))

    windows = cache(partial(Windows, epochs, np.arange(len(epochs.runs)), settings.windows))
    fold = next(iter(scenario_folds(epochs, methods.STRATIFIED, settings.splits, 0).values()))

    def train(encoder: str, count: int) -> None:
        optimizer = settings.networks.optimizer.model_copy(update={"epochs": count})
        networks = settings.networks.model_copy(update={"optimizer": optimizer})
        learn_latents(encoder, loss, windows(), fold, networks, 0)

    raw = 8.0 * _RAW_CHANNELS * _SECONDS_OF_A_RUN * rate
    cleaning = partial(_clean, settings, rate)
    work = [Work("cleaning the EEG", cleaning, len(runs), 1, 2.5, len(runs), memory=10 * raw)]
    work += [
        Work(
            f"{encoder} with the Transformer",
            partial(train, encoder),
            pieces=sum(m.model == encoder for job in jobs.values() for m in job["methods"]),
            steps=settings.networks.optimizer.epochs,
            folds=len(jobs),
            memory=30.0 * epochs.eeg.nbytes,
        )
        for encoder in dict.fromkeys(method.model for method in trained)
    ]
    remarks = ["fMRIPrep is not counted. It runs in its container, for hours on each subject."]
    return Cost(work, disk=len(runs) * raw, remarks=remarks if real else ())


def _runs(settings: EegFmriSettings, real: bool) -> list[str]:
    if is_path(settings.dataset):
        found = find_runs(locate(settings.dataset), settings.task, settings.subjects)
        return [run.name for run in found]
    subjects = settings.subjects or (
        van_der_meer.SUBJECTS if real else settings.simulation.subjects
    )
    return [f"sub-{subject}_run-{n}" for subject in subjects for n in range(_RUNS_OF_A_SUBJECT)]


def _random_epochs(runs: list[str], regions: int, settings: EegFmriSettings) -> PairedEpochs:
    random, names = np.random.default_rng(0), np.repeat(runs, _EPOCHS_OF_A_RUN)
    rates = settings.cleaning.rate, settings.fmri.rate
    eeg, fmri = (
        random.standard_normal(
            (len(names), rows, round(settings.pairing.length * rate)), np.float32
        )
        for rows, rate in zip((_CHANNELS, regions), rates, strict=True)
    )
    return PairedEpochs(eeg, fmri, *rates, names, np.resize(["open", "closed"], len(names)))


def _clean(settings: EegFmriSettings, rate: float, _: int) -> None:
    """Clean a quarter of a run. Part of the work does not grow with the length."""
    random = np.random.default_rng(0)
    parts = simulate_eeg(Design.draw(random, 2.0, blocks=2), rate, 0, random, pump=True)
    clean_eeg(parts.recorded, van_der_meer.CHANNELS, rate, settings.cleaning, loops=parts.loops)
