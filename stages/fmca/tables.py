"""Write Table 1, the audit, SinWav's values and the ranking of channels."""

from dataclasses import replace

from neurospd.core.settings import Budget, Protocol
from neurospd.studies.fmca.folds.results import Maps, SinWavResults
from neurospd.studies.fmca.tables import (
    accuracy_table,
    audit_table,
    channel_table,
    maps_context,
    sinwav_context,
    sinwav_table,
)
from stages.common import read, run
from stages.findings import write_findings
from stages.results import load_statistics


def main() -> None:
    statistics, budget = load_statistics("fmca"), read("budget", Budget)
    maps = Maps.load("data/fmca/maps/maps.npz")
    robustness = SinWavResults.load("data/fmca/sinwav/results.npz")
    whole = maps_context(maps, budget)
    folds = replace(
        whole, protocol=read("fmca.protocol", Protocol), chance="see the majority class"
    )
    accuracy, claims = accuracy_table(statistics, maps.trials, folds)
    audit, audit_claim = audit_table(statistics, maps.trials, folds)
    sinwav, sinwav_claim = sinwav_table(robustness, sinwav_context(budget))
    headline = {
        "FMCA-T, inter-subject movements": (accuracy, "FMCA-T", "inter-subject movement"),
        "FMCA-T, cross-subject movements": (accuracy, "FMCA-T", "cross-subject movement"),
        "Majority class, cross-subject": (accuracy, "Majority class", "cross-subject movement"),
    }
    tables = [accuracy, audit, sinwav, channel_table(maps, whole)]
    write_findings("fmca", tables, [*claims, audit_claim, sinwav_claim], headline)


if __name__ == "__main__":
    run(main)
