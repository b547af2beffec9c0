"""The command that checks data or params before any training."""

import argparse
import sys
from pathlib import Path
from typing import Any

from neurospd.cli.commands import Commands, add_command
from neurospd.core.errors import InputError

_STUDIES = ("congruence", "geocca", "rvae", "fmca", "decoding")


def _whole_number(text: str) -> int:
    return int(text, 16) if text.lower().startswith("0x") else int(text)


_SWITCH: dict[str, Any] = {"action": argparse.BooleanOptionalAction}
_PAIR: dict[str, Any] = {"nargs": 2, "type": float}
_NAMES: dict[str, Any] = {"nargs": "+", "metavar": "NAME"}
_BITS: dict[str, Any] = {"type": _whole_number, "metavar": "N"}
_CUTTING: dict[str, dict[str, Any]] = {
    "window": _PAIR | {"metavar": ("START", "END"), "help": "seconds after the cue"},
    "bands": _PAIR
    | {"metavar": ("LOW", "HIGH"), "action": "append", "help": "Hz; may be repeated"},
    "channels": _NAMES | {"help": "the channels to use"},
    "classes": _NAMES | {"help": "the classes to use"},
    "rate": {"type": float, "metavar": "HZ", "help": "the rate to resample to"},
}
_READING: dict[str, dict[str, Any]] = {
    "label_column": {"metavar": "NAME", "help": "the column of the event tables with the classes"},
    "events_from": {"choices": ("markers", "triggers"), "help": "for a file that has both"},
    "trigger_channel": {"metavar": "NAME", "help": "the channel that carries the codes"},
    "trigger_mask": _BITS | {"help": "its bits that count, such as 255 or 0xFF"},
    "trigger_idle": _BITS | {"help": "the value at which it rests"},
    "trigger_shortest": {"type": float, "metavar": "SECONDS", "help": "a briefer value is a step"},
    "trigger_falls": _SWITCH | {"help": "whether a fall to another code starts a trial"},
    "trigger_at_start": _SWITCH | {"help": "whether a code at the first sample starts a trial"},
    "drop_bad_channels": _SWITCH | {"help": "whether to leave out the channels marked as bad"},
}


def register(commands: Commands) -> None:
    check = add_command(commands, _check)
    check.add_argument("path", metavar="PATH", type=Path, help="what to check")
    check.add_argument("--report", metavar="FILE.html", type=Path, help="write a page on the data")
    check.add_argument("--study", choices=_STUDIES, help="whose settings to use (congruence)")
    check.add_argument("--params", metavar="FILE", type=Path, help="where they are (params.yaml)")
    for title, options in (
        ("cutting trials, in place of the study's settings", _CUTTING),
        ("reading files, in place of the section `reading` of the params", _READING),
    ):
        group = check.add_argument_group(title)
        for name, details in options.items():
            group.add_argument(f"--{name.replace('_', '-')}", **details)


def _check(options: argparse.Namespace) -> None:
    """Summarise a manifest or BIDS folder, or validate a params file, and list every problem."""
    if options.path.suffix.lower() in (".yaml", ".yml"):
        from neurospd.pipeline.parameters import load_parameters

        if options.report:
            raise InputError(f"{options.path} holds no data. Give a manifest or a BIDS folder.")
        load_parameters(options.path)
        print(f"{options.path} is valid.")
        return
    report = options.report
    if report and (report.suffix.lower() not in (".html", ".htm") or report.is_dir()):
        raise InputError(f"The report cannot be {report}. Give a file name that ends in .html.")
    from neurospd.pipeline.data_check.preview import Choices, Preview

    reading, cutting = (
        {name: value for name in names if (value := getattr(options, name)) is not None}
        for names in (_READING, _CUTTING)
    )
    preview = Preview.of(
        options.path, Choices.gather(options.params, options.study, reading, cutting)
    )
    if report:
        from neurospd.pipeline.data_check.page import write_page

        write_page(preview, report)
    print(preview.inspection.describe(preview.facts()))
    if report:
        print(f"Wrote {report}.")
    if preview.inspection.problems:
        sys.exit(1)
