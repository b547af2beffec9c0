"""Tables 2, 5 and 6, and the audit of the pre-training protocol."""

from collections.abc import Sequence
from dataclasses import replace

from neurospd.geocca.objective_settings import at_eps
from neurospd.report.claims import Claim
from neurospd.report.tables import Cell, Entry, Table
from neurospd.studies.multiview import methods as names
from neurospd.studies.multiview.methods import DEEPGEOCCA, FEW, MAIN, gain, key
from neurospd.studies.multiview.statistics import Results, scenario_label

_SPREAD = "Mean ± deviation over subjects."
_SCENARIOS = (
    "S1 and S2 are cross-validations within a session. S1 to S2 trains on the first session, "
    "chooses the epoch on the earlier half of the second and tests on the later half."
)


def table2(results: Results, eps: float, claims: Sequence[Claim]) -> Table:
    """Accuracy of the few channels after each pre-training, between its two bounds."""
    rows = {
        method: {
            f"{role} {scenario_label(scenario)}": _accuracy(results, role, method, scenario)
            for role in results.cohorts
            for scenario in results.scenarios
        }
        for method in (FEW, names.DEEPCCA, names.VICREG, DEEPGEOCCA, names.MANY)
    }
    notes = (
        *map(results.describe, results.cohorts),
        f"{_SPREAD} The three middle rows classify the two channels; DeepGeoCCA has ε = {eps:g}.",
        _SCENARIOS,
        *(claim.sentence for claim in claims),
    )
    title = "Table 2. Accuracy (%) of Tensor-CSPNet with and without pre-training on paired views"
    return Table("table2", title, results.context(*results.cohorts), rows, notes)


def table5(results: Results, claims: Sequence[Claim]) -> Table:
    """Permutation t-tests of no pre-training against DeepGeoCCA."""
    rows: dict[str, dict[str, Entry]] = {}
    for role in results.cohorts:
        for scenario in results.scenarios:
            test = results.statistics.test(gain(role, DEEPGEOCCA, scenario))
            rows[f"{role} {scenario_label(scenario)}"] = {
                "No pre-training": _accuracy(results, role, FEW, scenario),
                DEEPGEOCCA: _accuracy(results, role, DEEPGEOCCA, scenario),
                "t": Cell(-test["statistic"], digits=1),
                "p": Cell(test["p_corrected"], digits=4),
            }
    notes = (
        *map(results.describe, results.cohorts),
        f"{_SPREAD} A negative t favours DeepGeoCCA. The paired, two-sided tests flip signs, "
        "exhaustively up to 16 subjects and 10,000 times beyond; p is corrected by t-max over the "
        "scenarios of a data set.",
        *(claim.sentence for claim in claims),
    )
    title = "Table 5. Accuracy (%) of two channels without pre-training and with DeepGeoCCA, tested"
    return Table("table5", title, results.context(*results.cohorts), rows, notes, corner="Scenario")


def table6(
    results: Results, eps_sweep: Sequence[float], alpha3_sweep: Sequence[float], eps: float
) -> Table:
    """Both ablations of the loss, on the main data set."""
    methods = (FEW, *map(at_eps, eps_sweep), *map(names.at_alpha3, alpha3_sweep))
    rows = {
        method: {scenario_label(s): _accuracy(results, MAIN, method, s) for s in results.scenarios}
        for method in methods
    }
    notes = (
        results.describe(MAIN),
        f"{_SPREAD} The ε rows (a) keep the loss's own α3. The α3 rows (b) have ε = {eps:g}.",
    )
    title = "Table 6. Accuracy (%) of DeepGeoCCA as ε and the weight α3 of the variance term vary"
    return Table("table6", title, results.context(MAIN), rows, notes, corner="Loss")


def audit(results: Results) -> Table:
    """DeepGeoCCA's gain when pre-training sees the test trials, and when it does not."""
    rows = {
        method: {
            scenario_label(s): Cell.of_test(results.statistics.test(gain(MAIN, method, s)), 100)
            for s in results.scenarios
        }
        for method in names.AUDITED
    }
    notes = (
        results.describe(MAIN),
        "Mean gain with its 95 % interval over subjects; p is corrected by t-max within a row.",
        "Published pre-trains DeepGeoCCA once, on all trials without their labels, so on both "
        "views of the test trials too. Strict pre-trains anew for each fold, without its test "
        "trials. The untrained encoder is frozen at its random start: what it gains is not owed "
        "to pre-training.",
    )
    title = "Audit. Gain in accuracy (points) over two channels without pre-training"
    context = replace(results.context(MAIN), protocol="published and strict")
    return Table("audit", title, context, rows, notes, corner="Encoder")


def _accuracy(results: Results, role: str, method: str, scenario: str) -> Cell:
    return Cell.of(results.statistics.result(key(role, method, scenario)), scale=100)
