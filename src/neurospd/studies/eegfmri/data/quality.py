"""One page for each run that shows what the cleaning did to its EEG."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from neurospd.report.context import Context
from neurospd.report.figures import new_figure, save_figure

_HIGHEST_FREQUENCY, _RANGE_DECIBELS = 70, 60


def draw_quality(
    run: str,
    quality: Mapping[str, Any],
    spectra: Mapping[str, np.ndarray],
    context: Context,
    path: Path,
) -> None:
    """Draw the spectra before and after, beside the ranks, bad channels and rejected components."""
    figure, (plot, text) = new_figure(1, 2, width=9.5, height=4.4, width_ratios=(3, 2))
    for name, (frequencies, density) in spectra.items():
        shown = (frequencies > 0) & (frequencies <= _HIGHEST_FREQUENCY)
        plot.plot(frequencies[shown], 10 * np.log10(density[shown] + 1e-30), label=name)
    top = plot.dataLim.ymax + 3
    plot.set(title=run, xlabel="Frequency (Hz)", ylabel="Mean power (dB re 1 µV²/Hz)")
    plot.set_ylim(top - _RANGE_DECIBELS, top)
    plot.legend(loc="lower left")
    text.axis("off")
    text.text(0, 1, "\n".join(_summary(quality)), va="top", family="monospace", fontsize=8)
    save_figure(figure, path, context, f"EEG of {run} before and after cleaning.")


def _summary(quality: Mapping[str, Any]) -> list[str]:
    ica = quality["ica"]
    return [
        f"{'After':<26}{'rank':>5}{'RMS µV':>9}",
        *(f"{step['step']:<26}{step['rank']:>5}{step['rms']:>9.1f}" for step in quality["steps"]),
        "",
        f"Carbon-wire loops: {quality['loops']}",
        *textwrap.wrap(f"Bad channels: {', '.join(quality['bad_channels']) or 'none'}", 44),
        f"Samples that STAR changed: {quality['share_repaired_by_star']:.1%}",
        f"Muscle components: {quality['muscle_components']}",
        f"ICA converged: {'yes' if ica['converged'] else 'no, it ran out of iterations'}",
        f"Rejected components: {len(ica['rejected'])} of {ica['components']}",
        *(
            f"{c['component']:>4} {c['class']:<8} p = {c['probability']:.2f} at {c['strongest_at']}"
            for c in ica["rejected"]
        ),
    ]
