"""The conditions under which this study's results were measured."""

from neurospd.core.settings import Budget
from neurospd.datasets import jeong
from neurospd.datasets.simulated import sinwav
from neurospd.report.context import Context
from neurospd.studies.fmca.results import Maps


def maps_context(maps: Maps, budget: Budget) -> Context:
    """Describe the model of all trials. The paper's data are all subjects and sub-movements."""
    counts = maps.trials["subject"].nunique(), maps.trials["label"].nunique()
    whole = counts == (jeong.SUBJECTS, sum(map(len, jeong.LABELS.values())))
    paper_data = maps.origin.kind == "public" and whole
    return Context((maps.origin,), budget, "trained on all trials", None, paper_data)


def sinwav_context(budget: Budget) -> Context:
    """Describe SinWav, which is the paper's simulation at the paper's budget."""
    return Context((sinwav.ORIGIN,), budget, "measured on new pairs", None, budget == "paper")
