"""The claims of section 4.3."""

from neurospd.report.claims import Claim
from neurospd.report.tables import format_p
from neurospd.studies.multiview.methods import DEEPCCA, DEEPGEOCCA, MAIN, VICREG, gain, key
from neurospd.studies.multiview.statistics import Results, scenario_label


def pretraining_helps(results: Results, role: str) -> Claim:
    """Judge Table 5 on one data set."""
    # On its second data set the paper counts a trend, p ≤ 0.1.
    level = 0.05 if role == MAIN else 0.1
    tests = {s: results.statistics.test(gain(role, DEEPGEOCCA, s)) for s in results.scenarios}
    return Claim(
        f"Pre-training with DeepGeoCCA improves two-channel accuracy on the {role.lower()} set",
        f"in every scenario the gain is positive with corrected p ≤ {level:g}",
        all(test["difference"] > 0 and test["p_corrected"] <= level for test in tests.values()),
        "; ".join(
            f"{scenario_label(scenario)} {100 * test['difference']:+.2f} points, "
            f"{format_p(test['p_corrected'])}"
            for scenario, test in tests.items()
        ),
        results.context(role),
    )


def best_of_the_losses(results: Results) -> Claim:
    """Judge the order of the three pre-training losses in Table 2."""

    def leads(role: str, scenario: str) -> bool:
        ours, *others = (
            round(results.statistics.result(key(role, method, scenario))["mean"], 6)
            for method in (DEEPGEOCCA, DEEPCCA, VICREG)
        )
        return ours > max(others)

    won = [leads(role, scenario) for role in results.cohorts for scenario in results.scenarios]
    return Claim(
        "DeepGeoCCA pre-trains slightly better than DeepCCA and VICReg",
        "its mean accuracy is the highest of the three in every column",
        all(won),
        f"highest in {sum(won)} of {len(won)}",
        results.context(*results.cohorts),
    )
