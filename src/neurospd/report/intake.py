"""The table of what a study kept of its recordings."""

from collections.abc import Iterator, Mapping

from neurospd.datasets.intake import OTHER_CLASS, Intake, describe_channels
from neurospd.report.context import Context
from neurospd.report.tables import Entry, Table

_MOST_FILES = 20


def intake_table(
    intakes: Intake | Mapping[str, Intake], context: Context, name: str = "intake"
) -> Table:
    """Tabulate the totals of a data set, or of several by name, and the files that lost trials."""
    groups = dict(_groups({"All files": intakes} if isinstance(intakes, Intake) else intakes))
    reasons = list(dict.fromkeys(reason for part in groups.values() for reason in part.left_out))
    rows, notes = {}, []
    for label, part in groups.items():
        rows[label] = _row(part, reasons)
        losing = [file for file in part.files if set(file.left_out) - {OTHER_CLASS}]
        losing.sort(key=lambda file: file.left_out.get(OTHER_CLASS, 0) + file.kept - file.events)
        for file in losing[:_MOST_FILES]:
            title = file.name if file.name not in rows else f"{file.name}, row {len(rows) + 1}"
            rows[title] = _row(Intake([file]), reasons)
        if len(losing) > _MOST_FILES:
            notes.append(
                f"{label}: {len(losing)} files lost trials; the {_MOST_FILES} that lost most "
                "are shown."
            )
        if channels := describe_channels(file.channels_left_out for file in part.files):
            notes.append(f"{label}: the channels left out are {channels}.")
        if part.unread_sessions:
            notes.append(
                f"{label}: {len(part.unread_sessions)} session(s) were not chosen, and are not "
                "counted."
            )
    notes.append("The file intake.json, beside the preprocessed data, lists every file.")
    title = "Events found, trials kept and trials left out"
    return Table(name, title, context, rows, notes, corner="Recordings")


def _groups(intakes: Mapping[str, Intake]) -> Iterator[tuple[str, Intake]]:
    for label, intake in intakes.items():
        yield label, intake.modality(paired=False)
        if second := intake.modality(paired=True).files:
            yield f"{label}, second modality", Intake(second)


def _row(intake: Intake, reasons: list[str]) -> dict[str, Entry]:
    left_out = intake.left_out
    used = {name for file in intake.files for name in file.channels}
    unused = {name for file in intake.files for name in file.channels_left_out}
    return {
        "Files": len(intake.files),
        "Events": intake.events,
        "Trials kept": intake.kept,
        "Left out": sum(left_out.values()),
        **{reason.capitalize(): left_out.get(reason, 0) for reason in reasons},
        "Channels used": len(used),
        "Channels left out": len(unused),
    }
