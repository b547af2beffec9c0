"""Tables 1 and 7, and the audit."""

from collections.abc import Sequence
from dataclasses import replace

from neurospd.evaluation.scores import Key
from neurospd.evaluation.statistics import Statistics
from neurospd.report.context import Context
from neurospd.report.tables import Cell, Entry, Table
from neurospd.studies.eegfmri import methods as names
from neurospd.studies.eegfmri.statistics import name_of_test

_SCORES = (
    "A one-component CCA is fitted outside the test fold. Correlation is that of its two variates "
    "on the test windows, and R² the share of variance that they explain there."
)
_CONTROLS = "The untrained rows are our controls: the same two networks at their initial weights."


def table1(statistics: Statistics, context: Context, convergence: str) -> Table:
    rows: dict[str, dict[str, Entry]] = {method: {} for method in names.ROWS}
    for method, row in rows.items():
        for metric, title in names.METRICS.items():
            row[title] = _cell(
                statistics, names.key(context.protocol, method, names.STRATIFIED, metric)
            )
            row[f"{title}: t"] = None
            if method != names.PROPOSED:
                test = statistics.test(name_of_test(method, names.STRATIFIED, metric))
                row[f"{title}: t"] = Cell(test["statistic"], p=test["p_corrected"], digits=1)
    folds = int(test["n"])
    notes = (
        f"Mean ± standard deviation over {folds} folds, stratified by run. {_SCORES}",
        f"t compares a row with {names.PROPOSED}: paired permutation t-tests (exhaustive up to 16 "
        "folds), with t-max over each metric's tests of the paper's rows, and of the controls. "
        "Folds share training data and runs.",
        _CONTROLS,
        convergence,
    )
    tests = [f"{title}: t" for title in names.METRICS.values()]
    title = "Table 1. Held-out agreement of EEG and fMRI representations"
    return Table("table1", title, context, rows, notes, best="column", unranked=tests)


def table7(
    statistics: Statistics, context: Context, outliers: Sequence[str], convergence: str
) -> Table:
    columns = [names.STRATIFIED]
    for scenario in (names.BY_RUN, names.BY_SUBJECT):
        columns += [scenario, names.without_outliers(scenario)]
    rows = {
        f"{title}: {method}": {
            column: _cell(statistics, names.key(context.protocol, method, column, metric))
            for column in columns
        }
        for metric, title in names.METRICS.items()
        for method in names.ROWS
    }
    without = (
        f"w/o leaves out the folds that test subjects {', '.join(outliers) or '(none)'}."
        if context.protocol == "published"
        else "w/o is empty: the paper chose those subjects by their test scores."
    )
    notes = (
        f"Mean ± standard deviation over folds. {_SCORES}",
        f"LORO leaves out one run and LOSO one subject; each needs two. {without}",
        _CONTROLS,
        convergence,
    )
    title = "Table 7. Agreement of EEG and fMRI on new epochs, new runs and new subjects"
    ranked = [f"Correlation: {method}" for method in names.ROWS]
    return Table(
        "table7", title, context, rows, notes, corner="Metric: method", best="column", ranked=ranked
    )


def audit(statistics: Statistics, context: Context) -> Table:
    rows = {}
    for variant, scenario in names.AUDITS:
        name = f"{scenario}, {variant}"
        row = {m: _cell(statistics, names.key(variant, m, scenario)) for m in names.AUDITED}
        row["Difference"] = row[names.PROPOSED] and Cell.of_test(statistics.test(name))
        rows[name] = row
    notes = (
        "Published: a run's scale, mean covariance and batch statistics come from all its epochs. "
        "Strict: from none that is tested; a new run gets those of the other runs, pooled.",
        "Under both, each run is filtered and cleaned whole, before any split.",
        f"Pairs shuffled ({context.protocol} protocol): the fMRI epochs are permuted within each "
        "run, anew for each fold, so the correlation should be near zero.",
    )
    title = "Audit. Held-out EEG-fMRI correlation under both protocols, and with shuffled pairs"
    both = replace(context, protocol="published and strict")
    return Table("audit_eegfmri", title, both, rows, notes, corner="Evaluation")


def _cell(statistics: Statistics, key: Key) -> Cell | None:
    return Cell.of(statistics.result(key)) if key in statistics else None
