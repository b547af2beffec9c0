"""The conditions that the experiment's tables and figures state."""

from neurospd.core.settings import Budget, Protocol
from neurospd.datasets.public.van_der_meer import SUBJECTS
from neurospd.evaluation.statistics import Statistics
from neurospd.report.context import Context
from neurospd.studies.eegfmri.methods import BY_SUBJECT, PROPOSED, key
from stages.common import read


def describe(statistics: Statistics) -> Context:
    protocol = read("geocca.protocol", Protocol)
    by_subject = key(protocol, PROPOSED, BY_SUBJECT)
    complete = by_subject in statistics and len(statistics.values(by_subject)) == len(SUBJECTS)
    paper_data = complete and statistics.origins[0].kind == "public"
    return Context(
        statistics.origins, read("budget", Budget), protocol, "correlation 0", paper_data
    )
