"""Write Tables 1 and 7 and the audit."""

from neurospd.datasets.intake import Intake
from neurospd.datasets.simultaneous_settings import Label
from neurospd.evaluation.curves import convergence_note, read_curves
from neurospd.report.intake import intake_table
from neurospd.studies.eegfmri.claims import judge_claims
from neurospd.studies.eegfmri.methods import BY_SUBJECT, PROPOSED, UNTRAINED
from neurospd.studies.eegfmri.tables import audit, table1, table7
from stages.common import read, run
from stages.eegfmri.context import describe
from stages.eegfmri.paths import CURVES, NAME, PAIRED
from stages.findings import with_printed, write_findings
from stages.results import load_statistics


def main() -> None:
    statistics = load_statistics(NAME)
    context = describe(statistics)
    outliers = read("geocca.eegfmri.outliers", tuple[Label, ...])
    convergence = convergence_note(read_curves(*CURVES))
    first = with_printed(table1(statistics, context, convergence), NAME)
    seventh = with_printed(table7(statistics, context, outliers, convergence), NAME)
    intake = intake_table(Intake.load(PAIRED / "intake.json"), context, "intake_eegfmri")
    headline = {
        "DeepGeoCCA correlation": (first, PROPOSED, "Correlation"),
        "Untrained correlation": (first, UNTRAINED, "Correlation"),
        "RieCCA correlation": (first, "RieCCA", "Correlation"),
        "DeepGeoCCA correlation on new subjects": (seventh, f"Correlation: {PROPOSED}", BY_SUBJECT),
    }
    tables = [first, seventh, audit(statistics, context), intake]
    write_findings(NAME, tables, judge_claims(statistics, context, first, seventh), headline)


if __name__ == "__main__":
    run(main)
