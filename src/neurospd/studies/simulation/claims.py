"""The claims of section 4.1."""

from neurospd.evaluation.statistics import Statistics
from neurospd.report.claims import Claim
from neurospd.report.context import Context
from neurospd.report.tables import format_p
from neurospd.studies.simulation.methods import (
    CONSTRAINT_TEST,
    DEEPGEOCCA,
    GEOMETRY_TEST,
    SHUFFLED,
    key,
)


def simulation_claims(statistics: Statistics, context: Context) -> list[Claim]:
    """Judge what section 4.1 says."""
    source = statistics.result(key(DEEPGEOCCA, "source"))["mean"]
    shuffled = statistics.result(key(SHUFFLED, "correlation"))["mean"]
    return [
        Claim(
            "DeepGeoCCA recovers the shared source",
            "on held-out pairs its latents correlate with the source above 0.71, which is half "
            "the variance, while shuffled pairs correlate within ±0.1",
            source > 0.71 and abs(shuffled) < 0.1,
            f"{source:.2f} with the source, {shuffled:.2f} for shuffled pairs",
            context,
        ),
        _gain("The ε term draws latents towards a geodesic", CONSTRAINT_TEST, statistics, context),
        _gain("Respecting the geometry raises the correlation", GEOMETRY_TEST, statistics, context),
    ]


def _gain(text: str, name: str, statistics: Statistics, context: Context) -> Claim:
    rule = f"the difference in {name}, is positive with corrected p ≤ 0.05 over the folds"
    if name not in set(statistics.tests["name"]):
        return Claim(text, rule, None, "the sweep lacks one of the two values", context)
    test = statistics.test(name)
    met = test["difference"] > 0 and test["p_corrected"] <= 0.05
    evidence = f"{test['difference']:+.3f}, {format_p(test['p_corrected'])}"
    return Claim(text, rule, met, evidence, context)
