"""The paper's headline claims, each with a rule on the scores."""

from neurospd.report.claims import Claim
from neurospd.report.tables import format_p
from neurospd.studies.congruence.methods import CLASSIFIERS, NETWORKS, RA, pipeline
from neurospd.studies.congruence.statistics import BEST, PERCENT, Results

LEVEL = 0.05
CLAIMED_POINTS = 3


def networks_are_ahead(results: Results) -> Claim:
    tests = [results.test(network, BEST) for network in NETWORKS]
    return Claim(
        "Both congruence networks are more accurate than every classical baseline",
        f"each network's mean exceeds that of the best baseline, with a corrected p < {LEVEL}",
        all(test["difference"] > 0 and test["p_corrected"] < LEVEL for test in tests),
        _gains(results),
        results.context,
    )


def margin_is_large(results: Results) -> Claim:
    return _margin(results, "The networks gain 3 to 4 points on the strongest classical baseline")


def margin_is_zero_shot(results: Results) -> Claim:
    return _margin(results.under("strict"), "That gain needs no data of the held-out subject")


def rifu_is_best(results: Results) -> Claim:
    def lead(classifier: str) -> float:
        rifu, *others = (
            results.by_subject(pipeline(name, classifier)).mean() for name in ("RiFU", RA, "DCR")
        )
        return rifu - max(others)

    leads = {classifier: lead(classifier) for classifier in CLASSIFIERS}
    return Claim(
        "RiFU is a better pre-aligner than RA and DCR",
        "RiFU has the highest mean of the three for each classifier",
        min(leads.values()) > 0,
        "against the better of RA and DCR, RiFU is at "
        + ", ".join(f"{points:+.2f} points for {name}" for name, points in leads.items()),
        results.context,
    )


def _margin(results: Results, text: str) -> Claim:
    largest = max(results.test(network, BEST)["difference"] for network in NETWORKS)
    return Claim(
        text,
        f"under the {results.protocol} protocol, the better network's mean is at least "
        f"{CLAIMED_POINTS} points above that of the best baseline",
        PERCENT * largest >= CLAIMED_POINTS,
        _gains(results),
        results.context,
    )


def _gains(results: Results) -> str:
    tests = {network: results.test(network, BEST) for network in NETWORKS}
    gains = " and ".join(
        f"{name} is at {PERCENT * test['difference']:+.2f} points ({format_p(test['p_corrected'])})"
        for name, test in tests.items()
    )
    return f"against {results.best_baseline}, {gains}"
