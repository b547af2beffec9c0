"""The commands that fit a decoder and apply it to a new subject."""

import argparse
from pathlib import Path
from typing import Any

from neurospd.cli.check import _READING
from neurospd.cli.commands import Commands, add_command

_CHOICES = ("window", "band", "channels", "classes", "sessions", "rate")


def register(commands: Commands) -> None:
    fit = add_command(commands, _fit)
    fit.add_argument("path", metavar="PATH", type=Path, help="a manifest or a BIDS folder")
    fit.add_argument("--out", required=True, type=Path, metavar="FILE.npz", help="the decoder")
    fit.add_argument(
        "--window",
        nargs=2,
        type=float,
        metavar=("START", "END"),
        help="seconds after the cue (0.5 3.5; stored epochs whole)",
    )
    fit.add_argument(
        "--band", nargs=2, type=float, metavar=("LOW", "HIGH"), help="Hz to choose within (7 30)"
    )
    for name in ("channels", "classes", "sessions"):
        fit.add_argument(f"--{name}", nargs="+", metavar="NAME", help=f"the {name} to use (all)")
    fit.add_argument("--rate", type=float, metavar="HZ", help="to resample to (the first file's)")

    predict = add_command(commands, _predict)
    predict.add_argument("decoder", metavar="DECODER", type=Path, help="what `fit` wrote")
    predict.add_argument("files", metavar="FILE", type=Path, nargs="+", help="one subject's runs")
    predict.add_argument("--out", required=True, type=Path, metavar="FILE.csv", help="the result")
    predict.add_argument("--events", type=Path, metavar="TABLE", help="the onsets of FILE's trials")
    predict.add_argument(
        "--markers",
        nargs="+",
        metavar="NAME",
        help="the events that start a trial (the decoder's classes if the file has any, else all)",
    )
    predict.add_argument("--live", action="store_true", help="use only earlier trials for each")

    for parser, title in ((fit, "reading files"), (predict, "reading files otherwise than `fit`")):
        group = parser.add_argument_group(title)
        for name, details in _READING.items():
            group.add_argument(f"--{name.replace('_', '-')}", **details)


def _fit(options: argparse.Namespace) -> None:
    """Train a decoder on labelled subjects, and print the accuracy to expect on a new one."""
    from neurospd.pipeline.decoding import fit_files

    choices = {name: getattr(options, name) for name in _CHOICES}
    print(fit_files(options.path, options.out, _reading(options), **choices))


def _predict(options: argparse.Namespace) -> None:
    """Decode a new subject's trials, and write each one's onset, label and probabilities."""
    from neurospd.pipeline.decoding import predict_files

    choices = {name: getattr(options, name) for name in ("events", "markers", "live")}
    print(predict_files(options.decoder, options.files, options.out, _reading(options), **choices))


def _reading(options: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in _READING if (value := getattr(options, name)) is not None}
