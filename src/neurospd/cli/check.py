"""The command that checks data or params before any training."""

import argparse
import sys
from pathlib import Path

from neurospd.cli.commands import Commands, add_command


def register(commands: Commands) -> None:
    check = add_command(commands, _check)
    check.add_argument("path", metavar="PATH", type=Path, help="what to check")


def _check(options: argparse.Namespace) -> None:
    """Summarise a manifest or BIDS folder, or validate a params file, and list every problem."""
    if options.path.suffix.lower() in (".yaml", ".yml"):
        from neurospd.pipeline.parameters import load_parameters

        load_parameters(options.path)
        print(f"{options.path} is valid.")
        return
    from neurospd.datasets import inspect_dataset

    inspection = inspect_dataset(options.path)
    print(inspection.describe())
    if inspection.problems:
        sys.exit(1)
