"""FMCA-T on all trials: embeddings, density ratios and localised dependence (Figures 4 to 12)."""

import logging
from typing import Any

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from sklearn.manifold import TSNE

from neurospd.core.hashing import derive_seed
from neurospd.datasets.channels import channel_key
from neurospd.datasets.pairs import Pairs
from neurospd.fmca.baselines.measures import coherence_measures
from neurospd.fmca.baselines.mine import fit_mine
from neurospd.fmca.estimator import FMCA
from neurospd.fmca.settings import MeasureSettings, Recipe
from neurospd.preprocessing.filters import resample
from neurospd.studies.fmca.folds.results import Maps
from neurospd.studies.fmca.methods import fit_classifier, movements
from neurospd.studies.fmca.settings import ClassifierSettings, MapSettings

logger = logging.getLogger(__name__)

_COMPARED_SUBJECTS = 10
_EXAMPLE_SUBJECT, _EXAMPLE_TRIALS = 3, 50
_TSNE_ITERATIONS = 500
_TRIALS_AT_A_TIME = 64


def map_dependence(
    pairs: Pairs,
    recipe: Recipe,
    classifier: ClassifierSettings,
    measures: MeasureSettings,
    settings: MapSettings,
    seed: int,
) -> dict[str, Any]:
    """Return the fields of `Maps`. Labels only name the trials and train Figure 12's classifier."""
    seed, recipe = derive_seed(seed, "fmca maps"), recipe.lengthened(settings.length_factor)
    first = np.flatnonzero(pairs.trials["subject"] == pairs.trials["subject"][0])
    channel = _coherence_channel(pairs, settings.coherence.channel)
    coherences = _coherences(pairs, first, channel, settings, measures)
    model = FMCA(**recipe.parameters("trace"), random_state=seed).fit(pairs.eeg, pairs.emg)
    critic, mine_curve = fit_mine(pairs.eeg, pairs.emg, recipe, measures.mine_learning_rate, seed)
    mine = critic.evaluate(pairs.eeg.select(first), pairs.emg.select(first))[0]

    features, partners = model.transform(pairs.eeg, pairs.emg)
    ratios = (features * partners) @ np.sqrt(model.eigenvalues_)
    trials = pairs.trials.assign(movement=movements(pairs.trials), ratio=ratios)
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
    reference = np.random.default_rng(seed).permutation(len(pairs))[: settings.reference_trials]
    temporal = model.temporal_dependence(
        pairs.eeg.select(example),
        layer=settings.layer,
        ridge=settings.temporal_ridge,
        reference=pairs.eeg.select(np.sort(reference)),
    )
    target = pd.factorize(trials["movement"])[0]
    classifier_curve = fit_classifier(features, target, classifier, seed)[1]
    layout = pairs.eeg.layout
    maps = Maps(
        trials=trials,
        movement_maps=movement_maps,
        channels=layout.channels,
        channel_dependence=model.channel_dependence(pairs.eeg, ridge=settings.channel_ridge),
        example=example,
        temporal_dependence=temporal,
        window=(layout.start, layout.start + layout.samples / layout.rate),
        baselines=coherences.assign(MINE=mine),
        coherence_channel=layout.channels[channel],
        curves={"MINE": mine_curve, "FMCA-T": model.cost_curve_, "classifier": classifier_curve},
        source=vars(pairs.origin),
    )
    return vars(maps)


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
