"""Tables 1 and 7 and the audit, with the claims that they bear on."""

from collections.abc import Sequence
from dataclasses import replace

from neurospd.evaluation.scores import Key
from neurospd.evaluation.statistics import Statistics
from neurospd.report.claims import Claim
from neurospd.report.context import Context
from neurospd.report.tables import Cell, Entry, Table, format_p
from neurospd.studies.eegfmri import names

_RIVALS = [method for method in names.METHODS if method != names.PROPOSED]
_SCORES = (
    "A one-component CCA is fitted outside the test fold. Correlation is that of its two variates "
    "on the test windows, and R² the share of variance that they explain there."
)


def table1(statistics: Statistics, context: Context) -> tuple[Table, Claim]:
    rows: dict[str, dict[str, Entry]] = {method: {} for method in names.METHODS}
    for method, row in rows.items():
        for metric, title in names.METRICS.items():
            row[title] = _cell(
                statistics, names.key(context.protocol, method, names.STRATIFIED, metric)
            )
            row[f"{title}: t"] = None
            if method != names.PROPOSED:
                test = statistics.test(f"{method}: {metric}")
                row[f"{title}: t"] = Cell(test["statistic"], p=test["p_corrected"], digits=1)
    tests = {method: statistics.test(f"{method}: correlation") for method in _RIVALS}
    beaten = [
        m for m, test in tests.items() if test["difference"] < 0 and test["p_corrected"] <= 0.05
    ]
    closest = max(tests, key=lambda method: tests[method]["difference"])
    claim = Claim(
        "TSMNet with DeepGeoCCA correlates significantly more than every other method",
        "all seven differences in correlation favour it, at a corrected p of 0.05 or less",
        len(beaten) == len(tests),
        f"{len(beaten)} of 7 do; its margin over the best rival, {closest}, is "
        f"{-tests[closest]['difference']:+.2f} ({format_p(tests[closest]['p_corrected'])})",
        context,
    )
    folds = int(tests[closest]["n"])
    notes = (
        f"Mean ± standard deviation over {folds} folds, stratified by run. {_SCORES}",
        f"t compares a row with {names.PROPOSED}: paired permutation t-tests (exhaustive up to 16 "
        "folds), with t-max over each metric's seven tests. Folds share training data and runs.",
        claim.sentence,
    )
    title = "Table 1. Held-out agreement of EEG and fMRI representations"
    return Table("table1", title, context, rows, notes), claim


def table7(
    statistics: Statistics, context: Context, outliers: Sequence[str]
) -> tuple[Table, Claim]:
    columns = [names.STRATIFIED]
    for scenario in (names.BY_RUN, names.BY_SUBJECT):
        columns += [scenario, names.without_outliers(scenario)]
    rows = {
        f"{title}: {method}": {
            column: _cell(statistics, names.key(context.protocol, method, column, metric))
            for column in columns
        }
        for metric, title in names.METRICS.items()
        for method in names.METHODS
    }
    claim = _new_subjects_claim(statistics, context)
    without = (
        f"w/o leaves out the folds that test subjects {', '.join(outliers) or '(none)'}."
        if context.protocol == "published"
        else "w/o is empty: the paper chose those subjects by their test scores."
    )
    notes = (
        f"Mean ± standard deviation over folds. {_SCORES}",
        f"LORO leaves out one run and LOSO one subject; each needs two. {without}",
        claim.sentence,
    )
    title = "Table 7. Agreement of EEG and fMRI on new epochs, new runs and new subjects"
    return Table("table7", title, context, rows, notes, corner="Metric: method"), claim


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


def _new_subjects_claim(statistics: Statistics, context: Context) -> Claim:
    keys = {m: names.key(context.protocol, m, names.BY_SUBJECT) for m in names.METHODS}
    met, evidence = None, "there is only one subject"
    if keys[names.PROPOSED] in statistics:
        means = {method: statistics.result(key)["mean"] for method, key in keys.items()}
        ours, rival = statistics.result(keys[names.PROPOSED]), max(_RIVALS, key=means.__getitem__)
        met = ours["low"] > 0 and ours["mean"] > means[rival]
        evidence = (
            f"{ours['mean']:.2f} [{ours['low']:.2f}, {ours['high']:.2f}] against "
            f"{means[rival]:.2f} for {rival}"
        )
    return Claim(
        "TSMNet with DeepGeoCCA keeps its lead on new subjects",
        "with all subjects, its LOSO correlation is the highest, with a 95 % interval above zero",
        met,
        evidence,
        context,
    )


def _cell(statistics: Statistics, key: Key) -> Cell | None:
    return Cell.of(statistics.result(key)) if key in statistics else None
