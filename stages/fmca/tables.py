"""Write Table 1, the audit, SinWav's values, the ranking of channels and the trials' record."""

from dataclasses import replace

import pandas as pd

from neurospd.core.settings import Budget, Protocol
from neurospd.datasets.intake import Intake
from neurospd.evaluation.curves import read_curves
from neurospd.report.intake import intake_table
from neurospd.studies.fmca import claims, tables
from neurospd.studies.fmca.folds.results import Controls, Maps, SinWavResults
from neurospd.studies.fmca.methods import FMCA_T, MAJORITY, UNTRAINED
from stages.common import read, run
from stages.findings import write_findings
from stages.results import load_statistics


def main() -> None:
    statistics, budget = load_statistics("fmca"), read("budget", Budget)
    maps = Maps.load("data/fmca/maps/maps.npz")
    controls = Controls.load("data/fmca/maps/controls.npz")
    sinwav = SinWavResults.load("data/fmca/sinwav/results.npz")
    curves = {n: read_curves(f"data/fmca/{n}/curves.csv") for n in ("train", "maps", "sinwav")}
    whole, simulation = tables.maps_context(maps, budget), tables.sinwav_context(budget)
    protocol = read("fmca.protocol", Protocol)
    folds = replace(whole, protocol=protocol, chance="see the majority class")

    accuracy = tables.accuracy_table(statistics, maps.trials, curves["train"], folds)
    written = [
        accuracy,
        tables.audit_table(statistics, maps.trials, curves["train"], folds),
        tables.sinwav_table(sinwav, curves["sinwav"], simulation),
        tables.channel_table(maps, controls, curves["maps"], whole),
        intake_table(Intake.load("data/fmca/trials/intake.json"), replace(folds, chance=None)),
    ]
    judged = [
        *claims.accuracy_claims(statistics, pd.read_csv("data/published/fmca/table1.csv"), folds),
        claims.dependence_claim(controls, whole),
        claims.robustness_claim(sinwav, simulation),
    ]
    headline = {
        "FMCA-T, inter-subject movements": (accuracy, FMCA_T, "inter-subject movement"),
        "FMCA-T, cross-subject movements": (accuracy, FMCA_T, "cross-subject movement"),
        "Untrained encoder, cross-subject": (accuracy, UNTRAINED, "cross-subject movement"),
        "Majority class, cross-subject": (accuracy, MAJORITY, "cross-subject movement"),
    }
    write_findings("fmca", written, judged, headline)


if __name__ == "__main__":
    run(main)
