"""The commands that create a repository and compare its results."""

import argparse
from pathlib import Path

from neurospd.cli.commands import Commands, add_command


def register(commands: Commands) -> None:
    init = add_command(commands, _init)
    init.add_argument("folder", metavar="DIR", type=Path, help="a new or empty folder")
    compare = add_command(commands, _compare)
    compare.add_argument("before", metavar="A", help="a commit or a DVC experiment")
    compare.add_argument(
        "after", metavar="B", nargs="?", default="workspace", help="another (default: workspace)"
    )


def _init(options: argparse.Namespace) -> None:
    """Lay out a new experiment repository."""
    from neurospd.pipeline.scaffold import create_repository

    create_repository(options.folder)
    print(f"Created {options.folder}. Run `dvc repro` in it, with this environment active.")


def _compare(options: argparse.Namespace) -> None:
    """Print the changed params, and test whether each changed result is more than noise."""
    from neurospd.pipeline.comparison import describe_comparison
    from neurospd.pipeline.repository import Snapshot, find_repository

    root = find_repository()
    before, after = (Snapshot.of(root, name) for name in (options.before, options.after))
    print(describe_comparison(before, after))
