"""The commands about what a run needs from the machine, and what it leaves there."""

import argparse
import contextlib
import sys

from neurospd.cli.commands import Commands, add_command

STUDIES = ("congruence", "geocca", "eegfmri", "rvae", "fmca")
# `plan` also takes the experiments of DeepGeoCCA's multi-view and simulated data alone.
_PARTS = {"geocca": ("simulation", "multiview")}


def register(commands: Commands) -> None:
    plan = add_command(commands, _plan)
    plan.add_argument(
        *("-S", "--set-param"),
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a param, as in `dvc exp run`",
    )
    only = plan.add_mutually_exclusive_group()
    choices = (*STUDIES, *_PARTS["geocca"], "decoding")
    only.add_argument("--study", choices=choices, help="only this study or experiment")
    only.add_argument("--replication", metavar="NAME", help="a replication, not the default run")
    plan.add_argument("--details", action="store_true", help="show where the time goes")
    preflight = add_command(commands, _preflight)
    preflight.add_argument("--study", choices=STUDIES, help="only this study")
    folds = add_command(commands, _folds)
    folds.add_argument("--prune", action="store_true", help="delete the folds that no run uses")
    add_command(commands, _clear_folds)


def _plan(options: argparse.Namespace) -> None:
    """Estimate a run's downloads, disk, memory and time, and say what is missing."""
    from neurospd.core.params import Params
    from neurospd.pipeline import plan
    from neurospd.pipeline.replications import Replication
    from neurospd.pipeline.repository import find_repository

    root, names = find_repository(), options.study and _PARTS.get(options.study, [options.study])
    with contextlib.chdir(root):  # paths in the params are relative to it
        if options.replication:
            replication = Replication.load(root, options.replication)
            params, needs = plan.replication_params(replication)
            names = [replication.definition.experiment]
        else:
            params, needs = Params.load("params.yaml"), []
        params = plan.overridden(params, options.set_param)
        print("Timing a few steps of each method, which takes a minute or two.", file=sys.stderr)
        print(plan.describe_plan(plan.make_plan(root, params, names, needs), options.details))


def _preflight(options: argparse.Namespace) -> None:
    """Say what a run with source=public needs, and what of it is missing."""
    from neurospd.pipeline.parameters import load_parameters
    from neurospd.pipeline.preflight import describe_needs, needs_by_study
    from neurospd.pipeline.repository import find_repository

    needs = needs_by_study(load_parameters(find_repository() / "params.yaml"))
    if options.study:
        needs = {options.study: needs[options.study]}
    print(describe_needs(needs))
    if not all(need.met for study in needs.values() for need in study):
        sys.exit(1)


def _folds(options: argparse.Namespace) -> None:
    """Say how large the store of finished folds is, and which runs use it."""
    from neurospd.core.runtime import fold_store
    from neurospd.evaluation.folds.store import FoldStore, Size
    from neurospd.pipeline.repository import find_repository

    store = FoldStore(fold_store(find_repository()))
    if options.prune:
        print(f"Deleted {store.prune()} that no run uses.")
    print(f"{store.folder} holds {store.size()}.")
    for run, size in store.sizes_by_run().items():
        print(f"  {size} used by the run in {run}")
    if unused := store.unused():
        print(f"  {Size.of(unused)} used by no run, which `neurospd folds --prune` deletes")


def _clear_folds(_: argparse.Namespace) -> None:
    """Delete the finished folds that are kept for resuming a run."""
    from neurospd.core.runtime import fold_store
    from neurospd.evaluation.folds.store import FoldStore
    from neurospd.pipeline.repository import find_repository

    store = FoldStore(fold_store(find_repository()))
    print(f"Deleted {store.clear()} stored folds from {store.folder}.")
