"""The tables of dependence: the values of Figure 3, and the ranking of channels."""

import numpy as np
import pandas as pd

from neurospd.datasets.simulated.eegemg import COUPLED_CHANNELS, DISTRACTING_CHANNELS
from neurospd.report.claims import Claim
from neurospd.report.context import Context
from neurospd.report.tables import Entry, Table
from neurospd.studies.fmca.results import Maps, SinWavResults

_RANKS = 8


def relative_values(results: SinWavResults) -> pd.DataFrame:
    """Add ``relative``: each value over the size of its measure's value for an exact copy."""
    values = results.robustness
    exact = values[(values["corruption"] == "white") & (values["level"] == 0)]
    unit = exact.set_index("measure")["value"].abs()
    return values.assign(relative=values["value"] / values["measure"].map(unit))


def sinwav_table(results: SinWavResults, context: Context) -> tuple[Table, Claim]:
    """Return the values of Figure 3, and the claim of robustness."""
    values = relative_values(results)
    rows = {
        f"{kind} {100 * level:g} %": dict(zip(part["measure"], part["value"], strict=True))
        for (kind, level), part in values.groupby(["corruption", "level"], sort=False)
    }
    spans = values.groupby("measure")["relative"].agg(np.ptp).sort_values()
    claim = Claim(
        "FMCA-T's density ratio is the measure most robust to noise and delay",
        "over all corruptions and levels, its range relative to an exact copy's value is the least",
        spans.index[0] == "FMCA-T",
        ", ".join(f"{name} {span:.2f}" for name, span in spans.items()),
        context,
    )
    notes = [
        f"FMCA-T is the mean density ratio of new pairs; the true one is {results.frequencies}, "
        "the number of frequencies. CC, KICA, HSIC and MIR pair the samples of one trial and are "
        "averaged over trials. MINE is its bound in nats, which its sigmoid keeps below 1.",
        claim.sentence,
    ]
    title = "Figure 3 in numbers. Dependence between a sinusoid and its noisy or delayed copy"
    return Table("sinwav", title, context, rows, notes, corner="Corruption and level"), claim


def channel_table(maps: Maps, context: Context) -> Table:
    """Return the channels of the highest mean channel-level dependence."""
    means = pd.Series(maps.channel_dependence.mean(axis=0), maps.channels)
    ranked = means.sort_values(ascending=False, kind="stable")
    rows: dict[str, dict[str, Entry]] = {
        str(rank): {"channel": None, "dependence": None} for rank in range(1, _RANKS + 1)
    }
    for row, (name, value) in zip(rows.values(), ranked.items(), strict=False):
        row.update(channel=name, dependence=value)
    notes = [
        f"A channel independent of the trial's features has 1. The median is {means.median():.2f}."
    ]
    planted = [name for name in COUPLED_CHANNELS if name in maps.channels]
    if maps.origin.simulated and planted:
        found = len(set(ranked.index[: len(planted)]) & set(planted))
        notes.append(
            f"The simulator couples {', '.join(planted)} to the muscles: {found} of them are among "
            f"the first {len(planted)}. {', '.join(DISTRACTING_CHANNELS)} carry a rhythm as strong "
            "that no muscle follows."
        )
    title = "Channels of the highest channel-level dependence, averaged over all trials"
    return Table("channels", title, context, rows, notes, corner="Rank")
