"""Test the decoder against its rivals, and write the experiment's tables and figures."""

from pathlib import Path

import pandas as pd

from neurospd.core.files import atomic_path
from neurospd.core.origin import Origin
from neurospd.core.settings import Budget
from neurospd.datasets.intake import Intake
from neurospd.evaluation.curves import read_curves
from neurospd.evaluation.scores import read_scores
from neurospd.report.context import Context
from neurospd.report.curves import draw_curves
from neurospd.report.intake import intake_table
from neurospd.studies.decoding import figures, tables
from neurospd.studies.decoding.claims import all_claims
from neurospd.studies.decoding.methods import DECODER, EXPERIMENT, MDM, chosen_methods
from neurospd.studies.decoding.settings import DecodingSettings
from neurospd.studies.decoding.statistics import Results, run_tests
from stages.common import read, run
from stages.decoding.paths import PREPARED, TRAINED, description
from stages.findings import write_findings
from stages.results import load_statistics, write_statistics


def main() -> None:
    rivals = read("decoding", DecodingSettings).rivals
    expected = chosen_methods((PREPARED / "filtered.npz").exists(), rivals)
    scores, origin = read_scores(TRAINED / "scores.csv"), Origin.load(PREPARED / "origin.json")
    write_statistics(EXPERIMENT, scores, run_tests(scores, [m.name for m in expected]), [origin])
    chance = f"{100 * description()['chance']:.0f} %"
    context = Context((origin,), read("budget", Budget), "leave one subject out", chance, False)
    results = Results(
        load_statistics(EXPERIMENT),
        context,
        predictions=_frame("predictions"),
        live=_frame("live"),
        views=_frame("views"),
        curves=read_curves(TRAINED / "curves.csv"),
    )
    accuracy = tables.accuracy(results)
    write_findings(
        EXPERIMENT,
        [
            accuracy,
            tables.ablation(results),
            tables.conditions(results),
            tables.calibration(results),
            intake_table(Intake.load(PREPARED / "intake.json"), context),
        ],
        all_claims(results),
        {f"{name} accuracy (%)": (accuracy, name, tables.ACCURACY) for name in (DECODER, MDM)},
    )
    with atomic_path(Path("plots/decoding")) as folder:
        folder.mkdir()
        figures.draw_live(results, folder)
        figures.draw_reliability(results, folder)
        draw_curves(results.curves, context, folder)


def _frame(name: str) -> pd.DataFrame:
    return pd.read_csv(TRAINED / f"{name}.csv", dtype={"subject": str}, keep_default_na=False)


if __name__ == "__main__":
    run(main)
