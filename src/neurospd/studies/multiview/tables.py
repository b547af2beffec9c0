"""Tables 2, 5 and 6, what each pre-training reached, and the audit of its protocol."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from neurospd.evaluation.curves import convergence_note
from neurospd.geocca.objective_settings import at_eps
from neurospd.report.tables import Cell, Entry, Table
from neurospd.studies.multiview.methods import (
    AUDITED,
    DEEPCCA,
    DEEPGEOCCA,
    FEW,
    MAIN,
    UNTRAINED,
    Method,
    at_alpha3,
    key,
)
from neurospd.studies.multiview.statistics import Results, gain, reference, scenario_label

_SCENARIOS = (
    "S1 and S2 are cross-validations within a session. S1 to S2 trains on the first session, "
    "chooses the epoch on the earlier half of the second and tests on the later half."
)
_MEASURES = ["correlation", "cosine", "loss", "shuffled loss"]
# A loss that shuffling the pairs raises by less than this share barely sees the pairing.
_LEAST_RESPONSE = 0.05


def table2(results: Results, eps: float) -> Table:
    """Accuracy of the few channels after each pre-training, beside its controls and bounds."""

    def cell(role: str, method: Method, scenario: str) -> Cell:
        other = reference(method, FEW, results.settings.second_name)
        p = None if method.name == other else results.effect(role, method.name, scenario, other).p
        return _accuracy(results, role, method.name, scenario, p)

    rows = {
        method.name: {
            f"{role} {scenario_label(scenario)}": cell(role, method, scenario)
            for role in results.cohorts
            for scenario in results.scenarios
        }
        for method in results.methods
    }
    state = "fine-tuned" if results.settings.fine_tune else "frozen"
    notes = (
        *map(results.describe, results.cohorts),
        f"{_spread(results)} Each row is tested against two channels without pre-training, with "
        "t-max over the scenarios. Only the two-channel rows compete for the best figure.",
        f"The pre-trained encoders classify the two channels and are {state}; DeepGeoCCA has "
        f"ε = {eps:g}. The untrained encoder differs from them only in taking no step of "
        "pre-training.",
        *_second_training(results),
        *_blind_deepcca(results),
        _SCENARIOS,
        convergence_note(results.curves_of(list(rows), *results.cohorts)),
    )
    title = "Table 2. Accuracy (%) with and without pre-training on paired views"
    few = [method.name for method in results.methods if method.view == "few"]
    context = results.context(*results.cohorts)
    return Table("table2", title, context, rows, notes, best="column", ranked=few)


def table5(results: Results) -> Table:
    """Permutation t-tests of DeepGeoCCA against no pre-training and against its control."""
    rows: dict[str, dict[str, Entry]] = {}
    for role in results.cohorts:
        for scenario in results.scenarios:
            test, control = (
                results.statistics.test(gain(role, DEEPGEOCCA, scenario, other))
                for other in (FEW, UNTRAINED)
            )
            rows[f"{role} {scenario_label(scenario)}"] = {
                "No pre-training": _accuracy(results, role, FEW, scenario),
                DEEPGEOCCA: _accuracy(results, role, DEEPGEOCCA, scenario),
                "t": Cell(-test["statistic"], digits=1),
                "p": Cell(test["p_corrected"], digits=4),
                UNTRAINED: _accuracy(results, role, UNTRAINED, scenario),
                "Gain on untrained": Cell.of_test(control, 100),
            }
    notes = (
        *map(results.describe, results.cohorts),
        f"{_spread(results)} The columns t and p compare DeepGeoCCA with no pre-training, and a "
        "negative t favours DeepGeoCCA. The paired, two-sided tests flip signs, exhaustively up "
        "to 16 subjects and 10,000 times beyond; p is corrected by t-max over the scenarios of a "
        "data set.",
        convergence_note(results.curves_of([FEW, UNTRAINED, DEEPGEOCCA], *results.cohorts)),
    )
    title = "Table 5. Tests of DeepGeoCCA's two-channel accuracy (%)"
    context, ranked = results.context(*results.cohorts), ("No pre-training", DEEPGEOCCA, UNTRAINED)
    return Table(
        "table5", title, context, rows, notes, corner="Scenario", best="row", ranked=ranked
    )


def table6(
    results: Results, eps_sweep: Sequence[float], alpha3_sweep: Sequence[float], eps: float
) -> Table:
    """Both ablations of the loss, on the main data set."""
    methods = [FEW, UNTRAINED, *map(at_eps, eps_sweep), *map(at_alpha3, alpha3_sweep)]
    rows = {
        method: {scenario_label(s): _accuracy(results, MAIN, method, s) for s in results.scenarios}
        for method in methods
    }
    notes = (
        results.describe(MAIN),
        f"{_spread(results)} The ε rows (a) keep the loss's own α3. The α3 rows (b) have "
        f"ε = {eps:g}.",
        convergence_note(results.curves_of(methods, MAIN)),
    )
    title = "Table 6. Accuracy (%) of DeepGeoCCA as ε and α3 vary"
    return Table("table6", title, results.context(MAIN), rows, notes, corner="Loss", best="column")


def pretraining(results: Results) -> Table:
    """What each pre-training reached on its own trials."""
    listed = [method.name for method in results.methods]
    measures, rows = _measures(results), {}
    for role in results.cohorts:
        own = measures.loc[role]
        for method in dict.fromkeys([*(name for name in listed if name in own.index), *own.index]):
            name = method if role == MAIN else f"{method}, {role.lower()} set"
            rows[name] = {column: Cell(own.loc[method, column]) for column in _MEASURES}
    curves = results.curves_of(list(results.pretraining["method"].unique()), *results.cohorts)
    notes = (
        *map(results.describe, results.cohorts),
        "Means over blocks, seeds and the strict protocol's rounds, on a sample of the "
        "pre-training trials. Correlation is the geodesic correlation of the two views' whole "
        "latents, which only DeepGeoCCA maximises. Cosine is the mean |cos| between a latent and "
        "its speed, which ε bounds from below.",
        "Each row's own loss is shown on one batch, with true and with shuffled pairs. A loss "
        "that does not rise on shuffling has not used the pairing. A dash marks what a row does "
        "not have.",
        *_blind_deepcca(results),
        convergence_note(curves[curves["part"] == "pre-training"]),
    )
    title = "Pre-training. Geodesic correlation of the two views' latents"
    context = results.context(*results.cohorts)
    return Table("pretraining", title, context, rows, notes, digits=3, corner="Encoder")


def audit(results: Results) -> Table:
    """DeepGeoCCA's gain when pre-training sees the test trials, and when it does not."""
    rows = {
        method: {
            scenario_label(s): Cell.of_test(results.statistics.test(gain(MAIN, method, s)), 100)
            for s in results.scenarios
        }
        for method in AUDITED
    }
    notes = (
        results.describe(MAIN),
        "Mean gain with its 95 % interval over subjects; p is corrected by t-max within a row.",
        "Published pre-trains DeepGeoCCA once, on all trials without their labels, so on both "
        "views of the test trials too. Strict pre-trains anew for each fold, without its test "
        "trials. What the untrained encoder gains is not owed to pre-training.",
        convergence_note(results.curves_of([FEW, *AUDITED], MAIN)),
    )
    title = "Audit. Gain (points) over two channels without pre-training"
    context = replace(results.context(MAIN), protocol="published and strict")
    return Table("audit", title, context, rows, notes, corner="Encoder")


def _accuracy(
    results: Results, role: str, method: str, scenario: str, p: float | None = None
) -> Cell:
    return Cell.of(results.statistics.result(key(role, method, scenario)), scale=100, p=p)


def _spread(results: Results) -> str:
    seeds = results.settings.seeds
    return "Mean ± deviation over subjects" + (
        f", each the mean of {seeds} seeds." if seeds > 1 else "."
    )


def _measures(results: Results) -> pd.DataFrame:
    rows = results.pretraining.reindex(columns=["experiment", "method", *_MEASURES])
    return rows.groupby(["experiment", "method"], sort=False).mean()


def _second_training(results: Results) -> Iterator[str]:
    settings = results.settings
    if (second := settings.second_training) is not None:
        own, others = (
            f"pre-train for {t.pretraining.epochs} epochs at a rate of "
            f"{t.pretraining.learning_rate:g} and classify for {t.downstream.epochs} at "
            f"{t.downstream.learning_rate:g}"
            for t in (second, settings)
        )
        yield (
            f'The rows that end in "{second.name}" {own}, and are tested against the first of '
            f"them. The others {others}."
        )


def _blind_deepcca(results: Results) -> Iterator[str]:
    """Explain the DeepCCA row of each data set on which its loss ignores the pairing."""
    batch = results.settings.pretraining.batch_size
    for role, cohort in results.cohorts.items():
        size, measures = len(cohort.channels["all"]), _measures(results).loc[role].loc[DEEPCCA]
        loss, shuffled, length = measures["loss"], measures["shuffled loss"], size * (size + 1) // 2
        if shuffled - loss < _LEAST_RESPONSE * abs(loss):
            cause = (
                f" It cannot at this size: a latent has {length} coordinates, which fit any "
                f"pairing of a batch of {batch}."
            )
            yield (
                f"On the {role.lower()} set DeepCCA barely uses the pairing: its loss is "
                f"{loss:.3f} with true pairs and {shuffled:.3f} with shuffled ones."
                + (cause if length >= batch - 1 else "")
            )
