"""The commands that create and upgrade a repository, run its replications and compare results."""

import argparse
import logging
import sys
from pathlib import Path

from neurospd.cli.commands import Commands, add_command


def register(commands: Commands) -> None:
    init = add_command(commands, _init)
    init.add_argument("folder", metavar="DIR", type=Path, help="a new or empty folder")
    upgrade = add_command(commands, _upgrade)
    upgrade.add_argument("--dry-run", action="store_true", help="only show what would change")
    upgrade.add_argument(
        "--keep-mine",
        action="store_true",
        help="leave the files that you changed, and put the new version beside each as FILE.new",
    )
    replicate = add_command(commands, _replicate)
    which = replicate.add_mutually_exclusive_group()
    which.add_argument("name", metavar="NAME", nargs="?", help="a file's stem in replications/")
    which.add_argument(
        "--stale", action="store_true", help="say which results predate today's code or params"
    )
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


def _upgrade(options: argparse.Namespace) -> None:
    """Bring a repository from an earlier `neurospd init` up to this release."""
    from neurospd.pipeline.repository import find_repository
    from neurospd.pipeline.upgrade import Upgrade

    upgrade = Upgrade.plan(find_repository())
    print(upgrade.describe(), flush=True)
    if not options.dry_run and (upgrade.changes or upgrade.conflicts):
        upgrade.apply(keep_mine=options.keep_mine)
        print("Upgraded. Look at `git status`, commit, and run `dvc repro`.")


def _replicate(options: argparse.Namespace) -> None:
    """Run a study on real recordings. Without a name, list the replications."""
    from neurospd.pipeline import replications
    from neurospd.pipeline.repository import find_repository

    root = find_repository()
    if options.name:
        from neurospd.pipeline.replicate import replicate

        logging.getLogger("neurospd").setLevel(logging.INFO)
        print(replicate(replications.Replication.load(root, options.name)))
    elif options.stale:
        reasons = {each.name: each.staleness() for each in replications.load_all(root)}
        for name, reason in reasons.items():
            print(f"{name}: {reason or 'up to date'}")
        if any(reasons.values()):
            sys.exit(1)
    else:
        print(replications.describe_all(root))


def _compare(options: argparse.Namespace) -> None:
    """Print the changed params, and test whether each changed result is more than noise."""
    from neurospd.pipeline.comparison import describe_comparison
    from neurospd.pipeline.repository import Snapshot, find_repository

    root = find_repository()
    before, after = (Snapshot.of(root, name) for name in (options.before, options.after))
    print(describe_comparison(before, after))
