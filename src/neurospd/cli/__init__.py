"""The ``neurospd`` command. Each subcommand imports its own needs, so that help is instant."""

import argparse
import logging
import os
import sys
from collections.abc import Sequence

from neurospd import __version__
from neurospd.cli import check, decode, repository, resources
from neurospd.core.errors import plain_errors


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a subcommand. The exit status is 1 if it finds a problem, and 2 for a wrong call."""
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.command is None:
        parser.print_help()
        return
    logging.basicConfig(format="%(message)s")
    with plain_errors():
        try:
            options.command(options)
            sys.stdout.flush()
        except BrokenPipeError:  # a reader such as `head` has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(1)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="neurospd",
        description="Geometric deep learning for EEG, fMRI and EMG. `dvc repro` runs the studies; "
        "these commands help around it.",
    )
    parser.add_argument("--version", action="version", version=f"neurospd {__version__}")
    parser.set_defaults(command=None)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for group in (repository, check, resources, decode):
        group.register(commands)
    return parser
