"""FMCA-T's embeddings, density ratios and maps (Figures 4 to 12), and the controls of the maps."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from sklearn.manifold import TSNE

from neurospd.core.hashing import derive_seed
from neurospd.datasets.channels import channel_key
from neurospd.datasets.pairs import Pairs
from neurospd.evaluation.folds.runner import FoldRunner, gather
from neurospd.fmca.baselines.encoders import UntrainedFMCA
from neurospd.fmca.baselines.measures import coherence_measures
from neurospd.fmca.baselines.mine import fit_mine
from neurospd.fmca.baselines.supervised import MlpClassifier
from neurospd.fmca.estimator import FMCA
from neurospd.fmca.localization import derangement
from neurospd.fmca.settings import MeasureSettings, Recipe
from neurospd.fmca.training import Rows, load_if_small, select
from neurospd.preprocessing.filters import resample
from neurospd.studies.fmca.folds.results import Controls, Maps, cost_rows, loss_rows, standardised
from neurospd.studies.fmca.methods import movements
from neurospd.studies.fmca.settings import ClassifierSettings, MapSettings

logger = logging.getLogger(__name__)

_COMPARED_SUBJECTS = 10
_EXAMPLE_SUBJECT, _EXAMPLE_TRIALS = 3, 50
_TSNE_ITERATIONS = 500
_TRIALS_AT_A_TIME = 64
_HELD_OUT_SHARE = 0.2


@dataclass(frozen=True)
class _Task:
    """What the four folds of the maps share."""

    pairs: Pairs
    recipe: Recipe
    classifier: ClassifierSettings
    measures: MeasureSettings
    settings: MapSettings
    seed: int

    def signals(self) -> tuple[Rows, Rows]:
        return load_if_small(self.pairs.eeg), load_if_small(self.pairs.emg)

    def fit(self, eeg: Rows, emg: Rows, kind: type[FMCA] = FMCA) -> FMCA:
        return kind(**self.recipe.parameters("trace"), random_state=self.seed).fit(eeg, emg)

    def random(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng(derive_seed(self.seed, purpose))


def map_dependence(
    pairs: Pairs,
    recipe: Recipe,
    classifier: ClassifierSettings,
    measures: MeasureSettings,
    settings: MapSettings,
    seed: int,
    runner: FoldRunner,
) -> tuple[Maps, Controls, pd.DataFrame]:
    """Return the maps, their controls and the training curves.

    Labels only name the trials and train the classifier of Figure 12.
    """
    seed, recipe = derive_seed(seed, "fmca maps"), recipe.lengthened(settings.length_factor)
    task = _Task(pairs, recipe, classifier, measures, settings, seed)
    parts = {
        "other measures": _other_measures,
        "all pairs": _all_pairs,
        "shuffled pairs": _shuffled_pairs,
        "held-out pairs": _held_out_pairs,
    }
    memory = recipe.step_bytes(pairs.eeg.shape, pairs.emg.shape)
    folds = {name: {"part": part, "task": task} for name, part in parts.items()}
    results = runner.run(_run_part, folds, "Dependence maps", memory=memory)
    others, whole, shuffled, held_out = results.values()
    layout = pairs.eeg.layout
    maps = Maps(
        **whole["maps"],
        **others["maps"],
        channels=layout.channels,
        window=(layout.start, layout.start + layout.samples / layout.rate),
        curves=others["costs"] | whole["costs"],
        source=vars(pairs.origin),
    )
    controls = Controls(
        shuffled_channels=shuffled["channels"],
        courses={"paired": whole["course"], "shuffled": shuffled["course"]},
        **held_out["controls"],
    )
    return maps, controls, gather(results, "curves")


def _run_part(part: Callable[[_Task], dict[str, Any]], task: _Task) -> dict[str, Any]:
    return part(task)


def _all_pairs(task: _Task) -> dict[str, Any]:
    """The paper's model of all trials."""
    (eeg, emg), settings, seed = task.signals(), task.settings, task.seed
    model = task.fit(eeg, emg)
    features, partners = model.transform(eeg, emg)
    ratios = (features * partners) @ np.sqrt(model.eigenvalues_)
    trials = task.pairs.trials.assign(movement=movements(task.pairs.trials), ratio=ratios)
    trials = pd.concat(
        _cluster(rows, features[rows.index], settings.perplexity, seed)
        for _, rows in trials.groupby("subject", sort=False)
    )
    compared = trials[trials["subject"].isin(trials["subject"].unique()[:_COMPARED_SUBJECTS])]
    movement_maps = pd.concat(
        _embed(rows[["subject", "movement"]], features[rows.index], settings.perplexity, seed)
        for _, rows in compared.groupby("movement", sort=False)
    )
    example = _example_cluster(trials)
    classifier = MlpClassifier(task.classifier.hidden, task.classifier.training, seed)
    classifier.fit(features, trials["movement"].to_numpy(str))
    temporal, course = _temporal_maps(task, model, eeg, example)
    return {
        "maps": {
            "trials": trials,
            "movement_maps": movement_maps,
            "channel_dependence": model.channel_dependence(eeg, ridge=settings.channel_ridge),
            "example": example,
            "temporal_dependence": temporal,
        },
        "course": course,
        "costs": {"FMCA-T": model.cost_curve_, "classifier": classifier.cost_curve_},
        "curves": cost_rows(model, "Maps: all pairs", "maps"),
    }


def _shuffled_pairs(task: _Task) -> dict[str, Any]:
    """The same model, trained with each EEG trial beside the EMG of another."""
    eeg, emg = task.signals()
    model = task.fit(eeg, select(emg, derangement(len(emg), task.random("shuffle"))))
    return {
        "channels": model.channel_dependence(eeg, ridge=task.settings.channel_ridge),
        "course": _temporal_maps(task, model, eeg, np.arange(0))[1],
        "curves": cost_rows(model, "Maps: shuffled pairs", "maps"),
    }


def _held_out_pairs(task: _Task) -> dict[str, Any]:
    """The maps by permutation. A network memorises its training pairs, so others are permuted."""
    (eeg, emg), random, settings = task.signals(), task.random("hold out"), task.settings
    count = max(2, round(_HELD_OUT_SHARE * len(eeg)))
    test, train = map(np.sort, np.split(random.permutation(len(eeg)), [count]))
    model, untrained = (
        task.fit(select(eeg, train), select(emg, train), kind) for kind in (FMCA, UntrainedFMCA)
    )
    x = select(eeg, test)
    partners = {
        "paired": select(emg, test),
        "shuffled": select(emg, test[derangement(count, random)]),
    }
    ratios = {
        prefix + name: network.density_ratio(x, y)
        for prefix, network in [("", model), ("untrained, ", untrained)]
        for name, y in partners.items()
    }
    whole, by_window = (
        {
            name: model.permutation_dependence(x, y, windows=n, repeats=settings.permutations)
            for name, y in partners.items()
        }
        for n in (1, settings.windows)
    )
    return {
        "controls": {
            "ratios": pd.DataFrame(ratios),
            "losses": {name: losses[..., 0] for name, losses in whole.items()},
            "window_losses": {name: losses.mean(axis=0) for name, losses in by_window.items()},
        },
        "curves": cost_rows(model, "Maps: four fifths of the pairs", "maps"),
    }


def _other_measures(task: _Task) -> dict[str, Any]:
    """MINE and the coherences, for the first subject's trials."""
    pairs, (eeg, emg) = task.pairs, task.signals()
    first = np.flatnonzero(pairs.trials["subject"] == pairs.trials["subject"][0])
    channel = _coherence_channel(pairs, task.settings.coherence.channel)
    coherences = _coherences(pairs, first, channel, task.settings, task.measures)
    critic, curve = fit_mine(eeg, emg, task.recipe, task.measures.mine_learning_rate, task.seed)
    mine = critic.log_ratio(select(eeg, first), select(emg, first))
    return {
        "maps": {
            "baselines": coherences.assign(MINE=mine),
            "coherence_channel": pairs.eeg.layout.channels[channel],
        },
        "costs": {"MINE": curve},
        "curves": loss_rows(curve, "Maps: MINE", "maps"),
    }


def _temporal_maps(
    task: _Task, model: FMCA, eeg: Rows, example: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the maps of the ``example`` trials, and the mean z-scores of the reference trials."""
    settings = task.settings
    reference = np.sort(task.random("reference").permutation(len(eeg))[: settings.reference_trials])
    maps = model.temporal_dependence(
        select(eeg, np.r_[example, reference]),
        layer=settings.layer,
        ridge=settings.temporal_ridge,
        reference=select(eeg, reference),
    )
    return maps[: len(example)], standardised(maps[len(example) :]).mean(axis=0)


def _embed(rows: pd.DataFrame, features: np.ndarray, perplexity: float, seed: int) -> pd.DataFrame:
    if len(rows) < 4 or features.shape[1] < 2:
        return rows.assign(x=features[:, -1], y=0.0)
    perplexity = min(perplexity, (len(rows) - 1) / 3)
    tsne = TSNE(perplexity=perplexity, max_iter=_TSNE_ITERATIONS, random_state=seed)
    x, y = tsne.fit_transform(features).T
    return rows.assign(x=x, y=y)


def _cluster(
    rows: pd.DataFrame, features: np.ndarray, perplexity: float, seed: int
) -> pd.DataFrame:
    """Embed one subject's trials, and find as many clusters as it has movements × sessions."""
    rows = _embed(rows, features, perplexity, seed)
    count = len(rows[["session", "movement"]].drop_duplicates())
    found = KMeans(count, n_init=10, random_state=seed).fit_predict(rows[["x", "y"]])
    ranks = rows["ratio"].groupby(found).mean().rank(method="first").astype(int)
    return rows.assign(cluster=ranks[found].to_numpy())


def _example_cluster(trials: pd.DataFrame) -> np.ndarray:
    """Return the third subject's cluster with the most trials of its commonest movement."""
    own = trials[trials["subject"] == trials["subject"].unique()[:_EXAMPLE_SUBJECT][-1]]
    cluster = own["cluster"][own["movement"] == own["movement"].mode()[0]].mode()[0]
    return own.index[own["cluster"] == cluster].to_numpy()[:_EXAMPLE_TRIALS]


def _coherence_channel(pairs: Pairs, wanted: str) -> int:
    channels = pairs.eeg.layout.channels
    keys = list(map(channel_key, channels))
    if channel_key(wanted) in keys:
        return keys.index(channel_key(wanted))
    logger.warning(
        "The EEG has no channel %s, so coherence is taken at %s. Set fmca.maps.coherence.channel "
        "to choose another.",
        *(wanted, channels[0]),
    )
    return 0


def _coherences(
    pairs: Pairs, trials: np.ndarray, channel: int, settings: MapSettings, measures: MeasureSettings
) -> pd.DataFrame:
    rate, frames = pairs.eeg.layout.rate, []
    for index in np.array_split(trials, -(-len(trials) // _TRIALS_AT_A_TIME)):
        eeg = pairs.eeg[index][:, [channel]]
        emg = resample(pairs.emg[index], pairs.emg.layout.rate, rate)
        common = min(eeg.shape[-1], emg.shape[-1])
        signals = eeg[..., :common], emg[..., :common]
        frames.append(
            pd.DataFrame(coherence_measures(*signals, rate, settings.coherence, measures))
        )
    return pd.concat(frames, ignore_index=True)
