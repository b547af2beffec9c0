"""Comparing two runs: what was changed, and whether the results moved by more than noise."""

import json
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from neurospd.core.errors import InputError
from neurospd.core.params import Params, parse_yaml
from neurospd.evaluation.scores import KEY, Key, parse_scores, parse_source, values_by_unit
from neurospd.evaluation.statistics import compare_differences
from neurospd.pipeline.repository import Snapshot

_SCORES = "metrics/*/scores*.csv"
_REPLICATED = "metrics/replications/*/scores*.csv"
_METHOD = (
    "Each difference is B - A, paired over n subjects or folds, with its 95 % bootstrap interval. "
    "p is from a two-sided permutation t-test, corrected for all {} tested results by t-max "
    "(Bonferroni across different sets of units); * marks p < 0.05. Folds that share training "
    "data are not independent, so their p is optimistic."
)


@dataclass(frozen=True)
class _Scores:
    """One scores file of one run."""

    source: str
    values: dict[Key, pd.Series]
    fingerprints: dict[Key, set[str]]

    @classmethod
    def read(cls, snapshot: Snapshot, path: str) -> Self:
        text = snapshot.read(path)
        scores = parse_scores(text, f"{path} of {snapshot.name}")
        fingerprints = {Key(*key): set(rows["data"]) for key, rows in scores.groupby(KEY)}
        return cls(parse_source(text), values_by_unit(scores), fingerprints)


@dataclass(frozen=True)
class _Change:
    """A result that differs. ``obstacle`` says why its values cannot be paired, if so."""

    path: str
    key: Key
    before: pd.Series
    after: pd.Series
    obstacle: str

    @property
    def name(self) -> str:
        return repr((self.path, *self.key))


def describe_comparison(before: Snapshot, after: Snapshot) -> str:
    """Return the text that ``neurospd compare`` prints."""
    first, second = _read_scores(before), _read_scores(after)
    shared = [path for path in first if path in second]
    changes = [change for path in shared for change in _changes(path, first[path], second[path])]
    differences = {c.name: c.after - c.before for c in changes if not c.obstacle}
    tests = compare_differences(differences, test="permutation").set_index("name")

    results = []
    for path in sorted({*first, *second}):
        if path not in shared:
            results.append(f"{path}: only in {'A' if path in first else 'B'}")
        elif lines := _describe_file(path, first[path], second[path], changes, tests):
            results.append("\n".join(lines))
    blocks = [f"A: {_title(before)}\nB: {_title(after)}", _describe_params(before, after)]
    blocks += results or ["No result changed."]
    if differences:
        blocks.append(textwrap.fill(_METHOD.format(len(differences)), 100))
    return "\n\n".join(blocks)


def _title(snapshot: Snapshot) -> str:
    return snapshot.name + (f" ({snapshot.commit[:7]})" if snapshot.commit else "")


def _read_scores(snapshot: Snapshot) -> dict[str, _Scores]:
    paths = [*snapshot.files(_SCORES), *snapshot.files(_REPLICATED)]
    if not paths:
        raise InputError(
            f"{snapshot.name} holds no per-fold scores ({_SCORES}). Run `dvc repro` and commit "
            "metrics/, or choose another commit."
        )
    return {path: _Scores.read(snapshot, path) for path in paths}


def _describe_params(before: Snapshot, after: Snapshot) -> str:
    old, new = _settings(before), _settings(after)
    added = {key.partition(": ")[0] for key in old.keys() ^ new.keys() if key.endswith(": version")}
    lines = [
        f"  {key}: {_show(old, key)} -> {_show(new, key)}"
        for key in old | new
        if key.partition(": ")[0] not in added
        if key not in old or key not in new or old[key] != new[key]
    ]
    return "\n".join(["Changed params:", *lines]) if lines else "No param changed."


def _settings(run: Snapshot) -> dict[str, Any]:
    """Return a run's params by dotted key, and those of its replications after their names."""
    found = dict(leaves(Params(run.read("params.yaml"), f"params.yaml of {run.name}").tree))
    for path in run.files("replications/*.yaml"):
        tree = parse_yaml(run.read(path), f"{path} of {run.name}")
        own = {"version": tree.get("version"), **(tree.get("params") or {})}
        found |= leaves(own, f"{path}: ")
    return found


def leaves(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _show(values: Mapping[str, Any], key: str) -> str:
    return json.dumps(values[key], ensure_ascii=False, default=str) if key in values else "(absent)"


def _changes(path: str, first: _Scores, second: _Scores) -> Iterator[_Change]:
    for key, before in first.values.items():
        if (after := second.values.get(key)) is None:
            continue
        if set(before.index) != set(after.index):
            yield _Change(path, key, before, after, "different subjects or folds")
        elif first.fingerprints[key] != second.fingerprints[key]:
            yield _Change(path, key, before, after, "different data or folds")
        elif not np.array_equal(before, after[before.index], equal_nan=True):
            enough = (after - before).count() > 1
            yield _Change(path, key, before, after, "" if enough else "fewer than two values")


def _describe_file(
    path: str, first: _Scores, second: _Scores, changes: Sequence[_Change], tests: pd.DataFrame
) -> list[str]:
    own = [change for change in changes if change.path == path]
    lines = []
    tested = [_row(change) + _test(tests.loc[change.name]) for change in own if not change.obstacle]
    if tested:
        lines += _columns([["result", "A", "B", "B - A", "95 % interval", "n", "p"], *tested])
    for obstacle in dict.fromkeys(change.obstacle for change in own if change.obstacle):
        lines.append(f"  The runs have {obstacle} here, so these means get no paired test:")
        lines += _columns([["result", "A", "B"], *(_row(c) for c in own if c.obstacle == obstacle)])
    for run, present, other in (("A", first, second), ("B", second, first)):
        lines += [f"  only in {run}: {key}" for key in present.values if key not in other.values]
    same = first.source == second.source
    source = first.source if same else f"A, {first.source}; B, {second.source}"
    return [f"{path}. Data: {source}", *lines] if lines else []


def _row(change: _Change) -> list[str]:
    return [str(change.key), f"{change.before.mean():.4f}", f"{change.after.mean():.4f}"]


def _test(test: pd.Series) -> list[str]:
    p = test["p_corrected"]
    interval = f"[{test['low']:+.4f}, {test['high']:+.4f}]"
    mark = "*" if p < 0.05 else " "
    return [f"{test['difference']:+.4f}", interval, str(test["n"]), f"{p:.4f}{mark}"]


def _columns(rows: Sequence[Sequence[str]]) -> list[str]:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "  ".join(["", name.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
        for name, *cells in rows
    ]
