"""The tables of the decoding experiment."""

from neurospd.evaluation.curves import convergence_note
from neurospd.report.tables import Cell, Entry, Table
from neurospd.studies.decoding import methods
from neurospd.studies.decoding.methods import DECODER, MDM, UNEVEN, WHOLE
from neurospd.studies.decoding.statistics import ABLATIONS, Results, calibration_error, key

ACCURACY, _GAIN = "Accuracy", "Decoder's gain"
_TESTS = "Paired permutation tests over subjects, with t-max correction within this table."


def accuracy(results: Results) -> Table:
    """The decoder beside its control, the baselines and the networks."""
    rows: dict[str, dict[str, Entry]] = {DECODER: {ACCURACY: _percent(results, DECODER)}}
    for name in results.present(methods.names("baseline", "network", "control")):
        gain = Cell.of_test(results.statistics.test(name), 100)
        rows[name] = {ACCURACY: _percent(results, name), _GAIN: gain}
    notes = [
        "All methods get the same trials. All but the unaligned MDM use the held-out subject's "
        "unlabelled trials. The decoder chooses its bands and windows if it gets signals; the "
        "others are told theirs.",
        _TESTS,
        f"The networks have one seed. {convergence_note(results.curves)}",
    ]
    title = "Accuracy (%) on a held-out subject"
    return Table(
        "accuracy", title, results.context, rows, notes, digits=1, best="column", unranked=[_GAIN]
    )


def ablation(results: Results) -> Table:
    """What each part of the decoder adds, and the weights of its views."""
    rows: dict[str, dict[str, Entry]] = {DECODER: {ACCURACY: _percent(results, DECODER)}}
    for name in results.present(ABLATIONS):
        change = Cell.of_test(results.statistics.test(name), 100)
        rows[name] = {ACCURACY: _percent(results, name), "Change": change}
    shares = results.views.groupby("view", sort=False)["share"].mean()
    notes = [
        "Each row that starts with 'and' takes a further part from the row above. Recentring "
        "always stays. Covariances have no time course. The last row tells the decoder the "
        "held-out subject's sessions, and changes nothing if there is one.",
        _TESTS,
        "Validation gave the views these mean shares: "
        + "; ".join(f"{view}: {100 * share:.0f} %" for view, share in shares.items())
        + ".",
    ]
    title = "Accuracy (%) without parts of the decoder"
    return Table("ablation", title, results.context, rows, notes, digits=1, corner="Variant")


def conditions(results: Results) -> Table:
    """Accuracy with uneven classes, and with trials that come one by one."""

    def both(condition: str) -> dict[str, Entry]:
        return {
            DECODER: _percent(results, DECODER, condition),
            MDM: _percent(results, MDM, condition),
        }

    rows: dict[str, dict[str, Entry]] = {
        "All trials at once": both(WHOLE),
        "Classes at 70 : 30": both(UNEVEN),
        "The same, balanced accuracy": {
            name: _percent(results, name, UNEVEN, "balanced_accuracy") for name in (DECODER, MDM)
        },
        **{
            order.capitalize(): {DECODER: _percent(results, DECODER, order)}
            for order in (methods.RECORDED, methods.RANDOM)
        },
    }
    notes = [
        "At 70 : 30, half the classes keep 3 trials for every 7 of each other class, and both "
        "methods adapt to those trials alone. With two classes, always naming the commoner one "
        "would score 70 %, and 50 % in balanced accuracy.",
        "Live accuracy counts every trial from the first, each decoded with earlier ones only.",
    ]
    title = "Accuracy (%) under harder conditions"
    return Table("conditions", title, results.context, rows, notes, digits=1, corner="Condition")


def calibration(results: Results) -> Table:
    """How well the decoder knows its own accuracy."""
    log_loss = results.statistics.result(key(DECODER, metric="log_loss"))
    cells: dict[str, Entry] = {
        "Accuracy (%)": _percent(results, DECODER),
        "Accuracy that fit expected (%)": _percent(results, DECODER, WHOLE, "expected_accuracy"),
        "Mean confidence (%)": _percent(results, DECODER, WHOLE, "confidence"),
        "Calibration error (points)": 100 * calibration_error(results.predictions),
        "Log loss (nats)": Cell.of(log_loss, digits=3),
    }
    notes = [
        "Confidence is the probability of the predicted class. The calibration error is the mean "
        "gap between confidence and accuracy, over ten equal groups of all held-out trials sorted "
        "by confidence."
    ]
    rows = {name: {DECODER: cell} for name, cell in cells.items()}
    title = "Calibration on a held-out subject"
    return Table("calibration", title, results.context, rows, notes, digits=1, corner="Measure")


def _percent(results: Results, name: str, condition: str = WHOLE, metric: str = "accuracy") -> Cell:
    return Cell.of(results.statistics.result(key(name, condition, metric)), 100)
