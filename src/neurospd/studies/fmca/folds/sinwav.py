"""The SinWav experiments: robustness (Figure 3) and localisation in time (Figures 13 and 14)."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from neurospd.core.hashing import derive_seed
from neurospd.datasets.simulated.sinwav import CORRUPTIONS, corrupt, mixed_pairs, sinusoids
from neurospd.fmca.baselines.encoders import UntrainedFMCA
from neurospd.fmca.baselines.measures import kica_and_hsic, mutual_information, pearson
from neurospd.fmca.baselines.mine import Critic, fit_mine
from neurospd.fmca.estimator import FMCA
from neurospd.fmca.settings import MeasureSettings, Recipe
from neurospd.studies.fmca.folds.results import SinWavResults, cost_rows, loss_rows
from neurospd.studies.fmca.settings import SinWavSettings

LEVELS = (0.0, 0.25, 0.5, 0.75, 1.0)
_LOCALISED = {"delay": (0.0, 0.5, 1.0), "white": (0.2, 0.5, 1.0)}


def run_sinwav(
    recipe: Recipe, settings: SinWavSettings, measures: MeasureSettings, seed: int
) -> dict[str, Any]:
    """Train on all corruptions at once, then measure each apart.

    Returns the fields of `SinWavResults` under ``results``, and the training ``curves``.
    """
    seed = derive_seed(seed, "sinwav")
    random, cycles = np.random.default_rng(seed), np.array(settings.cycles)
    schedule = {"iterations": settings.iterations, "batch_size": settings.batch_size}
    recipe = Recipe(recipe.network, recipe.training.model_copy(update=schedule), recipe.moments)
    x, y = mixed_pairs(cycles, settings.samples, settings.train_trials, random)
    model, untrained = (
        kind(**recipe.parameters("trace"), random_state=seed).fit(x, y)
        for kind in (FMCA, UntrainedFMCA)
    )
    critic, mine_curve = fit_mine(x, y, recipe, measures.mine_learning_rate, seed)
    robustness = measure_robustness(model, untrained, critic, settings, measures, random)
    responses = _localise(model, (x, y), settings, random)
    curves = [
        cost_rows(model, "SinWav: FMCA-T", "all"),
        loss_rows(mine_curve, "SinWav: MINE", "all"),
    ]
    results = SinWavResults(robustness, responses, len(cycles))
    return {"results": vars(results), "curves": pd.concat(curves)}


def measure_robustness(
    model: FMCA,
    untrained: FMCA,
    critic: Critic,
    settings: SinWavSettings,
    measures: MeasureSettings,
    random: np.random.Generator,
) -> pd.DataFrame:
    """Return each measure's mean over new pairs, with its error, at each corruption and level."""
    cycles, kernel = np.array(settings.cycles), (measures.kernel_width, measures.kernel_ridge)
    clean = sinusoids(np.repeat(cycles, settings.network_repeats), settings.samples)
    each, rows = sinusoids(cycles, settings.samples), []
    for kind, level in product(CORRUPTIONS, LEVELS):
        copy = corrupt(clean, kind, level, random)
        few = corrupt(each.repeat(settings.test_repeats, axis=0), kind, level, random)
        # By frequency, so that each clean sinusoid's kernel matrix is inverted once.
        pairs = list(zip(each, np.split(few, len(cycles)), strict=True))
        kica, hsic = zip(*(kica_and_hsic(a, b, *kernel) for a, b in pairs), strict=True)
        values: dict[str, Any] = {
            "FMCA-T": model.density_ratio(clean, copy),
            "CC": [pearson(a, b) for a, b in pairs],
            "KICA": kica,
            "HSIC": hsic,
            "MIR": [mutual_information(a, b, measures.neighbours) for a, b in pairs],
            "MINE": critic.bound_terms(clean, copy),
            "FMCA-T, untrained": untrained.density_ratio(clean, copy),
        }
        for name, value in values.items():
            sample = pd.Series(np.ravel(value), dtype=float)
            rows.append((kind, level, name, sample.mean(), sample.sem(), len(sample)))
    return pd.DataFrame(rows, columns=["corruption", "level", "measure", "value", "error", "pairs"])


def _localise(
    model: FMCA,
    training: tuple[np.ndarray, np.ndarray],
    settings: SinWavSettings,
    random: np.random.Generator,
) -> pd.DataFrame:
    """Return a sinusoid of the second frequency and its copies, with ϱ at the first layer."""
    cases = [(kind, level) for kind, levels in _LOCALISED.items() for level in levels]
    clean = sinusoids(np.array(settings.cycles[1:2]), settings.samples)
    copies = np.concatenate([corrupt(clean, kind, level, random) for kind, level in cases])
    sides: dict[str, Any] = {"clean": ("x", clean.repeat(len(cases), 0)), "copy": ("y", copies)}
    frames = []
    for (name, (side, signals)), reference in zip(sides.items(), training, strict=True):
        responses = model.temporal_dependence(
            signals, side=side, layer=1, ridge=settings.temporal_ridge, reference=reference
        )
        for (kind, level), signal, response in zip(cases, signals, responses, strict=True):
            case = {"corruption": kind, "level": level, "side": name}
            course = {"sample": range(settings.samples), "signal": signal[0], "ratio": response[0]}
            frames.append(pd.DataFrame({**case, **course}))
    return pd.concat(frames, ignore_index=True)
