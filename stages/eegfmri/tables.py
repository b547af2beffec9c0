"""Write Tables 1 and 7 and the audit."""

from neurospd.datasets.simultaneous_settings import Label
from neurospd.studies.eegfmri.names import BY_SUBJECT, PROPOSED
from neurospd.studies.eegfmri.tables import audit, table1, table7
from stages.common import read, run
from stages.eegfmri.context import describe
from stages.eegfmri.paths import NAME
from stages.findings import write_findings
from stages.results import load_statistics


def main() -> None:
    statistics = load_statistics(NAME)
    context = describe(statistics)
    outliers = read("geocca.eegfmri.outliers", tuple[Label, ...])
    first, leads = table1(statistics, context)
    seventh, generalises = table7(statistics, context, outliers)
    headline = {
        "DeepGeoCCA correlation": (first, PROPOSED, "Correlation"),
        "RieCCA correlation": (first, "RieCCA", "Correlation"),
        "DeepGeoCCA correlation on new subjects": (seventh, f"Correlation: {PROPOSED}", BY_SUBJECT),
    }
    write_findings(
        NAME, [first, seventh, audit(statistics, context)], [leads, generalises], headline
    )


if __name__ == "__main__":
    run(main)
