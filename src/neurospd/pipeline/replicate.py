"""Running a replication: the study's own DVC stages, in a copy of the pipeline.

The copy lies in ``.replications/<name>``, so the default run's files stay as they are. It keeps
its own ``dvc.lock`` and shares the repository's finished folds, which lets a run resume.
"""

import io
import logging
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from ruamel.yaml import YAML

from neurospd.core.code import library_versions
from neurospd.core.errors import InputError, NeurospdError
from neurospd.core.files import atomic_path, write_json, write_text
from neurospd.core.params import Params
from neurospd.core.runtime import fold_store
from neurospd.evaluation.scores import read_scores
from neurospd.pipeline.parameters import check_parameters
from neurospd.pipeline.replications import (
    EXPERIMENTS,
    RECORD,
    VERSION,
    Replication,
    describe_code,
    files_behind,
)
from neurospd.pipeline.repository import git, script_of
from neurospd.report.findings import Findings
from neurospd.report.replicated import Replicated, draw_against_printed, verdicts_as_markdown

logger = logging.getLogger(__name__)

DATA_VARIABLE = "NEUROSPD_DATA"
_RECORDINGS = "recordings"
_COPIED = ("src", "stages", "data/published", "dvc.yaml", ".dvcignore")
_CHECKS = ("check_code", "check_params")
_CONFIG = "[core]\n    no_scm = true\n    analytics = false\n    check_update = false\n"

Stages = Mapping[str, Mapping[str, Any]]


def replicate(replication: Replication) -> str:
    """Bring a replication's results up to date, and return its findings in a few lines."""
    params = replication.params()
    check_parameters(params)
    copy = replication.root / ".replications" / replication.name
    with _alone_in(copy):
        commit = _commit(replication.root)
        _lay_out(replication.root, copy, located(params, find_recordings(replication)))
        stages = _run(replication, copy)
        changed = _keep(replication, copy, stages, _record(replication, copy, stages, commit))
    places = (
        path.relative_to(replication.root) for path in (replication.metrics, replication.plots)
    )
    claims = Findings.load(replication.metrics / "findings.json").claims
    lines = [f"  {claim.text}: {claim.summary}" for claim in claims]
    state = "Wrote {} and {}." if changed else "Nothing has changed in {} and {}."
    return "\n".join([state.format(*places), *lines])


def find_recordings(replication: Replication, download: bool = True) -> Path | None:
    """Return the folder of a replication's data: a local one, or else the download."""
    data = replication.definition.data
    if data.folder is None:
        return None
    places = [replication.root / data.folder]
    if local := os.environ.get(DATA_VARIABLE):
        parent = Path(local).expanduser().absolute()
        if not parent.is_dir():
            raise InputError(
                f"{DATA_VARIABLE} is {local}, which is no folder. Set it to the folder that holds "
                f"{data.folder}/, or unset it."
            )
        places.insert(0, parent / data.folder)
        if parent.name == data.folder or any(
            map(any, map(parent.glob, ("*.mat", "recordings.csv")))
        ):
            places.append(parent)
    found = next((place for place in places if place.is_dir()), None)
    if data.download and download and (found or not local):
        return _converted(replication, found)
    if found is None:
        instead = f", or unset {DATA_VARIABLE} to download them" if data.download else ""
        raise InputError(
            f"{replication.name} needs the folder {data.folder}, and there is none at "
            f"{' or '.join(map(str, places))}. Set {DATA_VARIABLE} to the folder that holds it"
            f"{instead}. Where the data come from: {data.source}"
        )
    return found


def located(params: Params, recordings: Path | None) -> Params:
    """Point each value that starts with ``recordings/`` into the data's folder."""

    def visit(node: Any) -> Any:
        if isinstance(node, dict):
            return {key: visit(value) for key, value in node.items()}
        if recordings and isinstance(node, str) and node.partition("/")[0] == _RECORDINGS:
            if not (path := recordings / node.partition("/")[2]).exists():
                raise InputError(f"{path} does not exist, and {params.name} names it. Add it.")
            return str(path)
        return node

    params.tree = visit(params.tree)
    return params


def _converted(replication: Replication, found: Path | None) -> Path:
    """Return a folder with a manifest, given one, or the original files, or nothing."""
    from neurospd.datasets.public import bci_iv_2a

    if found and (found / "recordings.csv").exists():
        return found
    downloads = replication.root / ".replications" / ".downloads"
    if found is None:
        bci_iv_2a.fetch(found := downloads / "bci_iv_2a_originals")
    bci_iv_2a.convert(found, downloads / "bci_iv_2a")
    return downloads / "bci_iv_2a"


@contextmanager
def _alone_in(copy: Path) -> Iterator[None]:
    """Hold a lock that the system releases when the process is killed."""
    from dvc.lock import Lock, LockError

    copy.mkdir(parents=True, exist_ok=True)
    try:
        with Lock(str(copy / "running")):
            yield
    except LockError:
        raise InputError(f"{copy.name} is running already. Wait for it, or stop it.") from None


def _lay_out(root: Path, copy: Path, params: Params) -> None:
    for name in _COPIED:
        if (root / name).is_dir():
            with atomic_path(copy / name) as draft:
                shutil.copytree(root / name, draft)
        else:
            shutil.copy2(root / name, copy / name)
    write_text(copy / ".dvc" / "config", _CONFIG)
    write_text(copy / "params.yaml", _as_yaml(params.tree))
    # A link to recordings that have moved would stop DVC; the acquire stage makes new ones.
    for link in list(copy.glob("data/**/acquire/**/*")):
        if link.is_symlink() and not link.exists():
            link.unlink()


def _as_yaml(tree: Any) -> str:
    text, yaml = io.StringIO(), YAML(typ="safe", pure=True)
    yaml.default_flow_style, yaml.sort_base_mapping_type_on_output = False, False  # type: ignore[assignment]
    yaml.dump(tree, text)
    return text.getvalue()


def _run(replication: Replication, copy: Path) -> Stages:
    """Run DVC, and return what its lock file says of the stages behind the results."""
    load, prefix = YAML(typ="safe").load, EXPERIMENTS[replication.definition.experiment][0]
    defined = load(copy / "dvc.yaml")["stages"]
    targets = [name for name in (f"{prefix}_tables", f"{prefix}_figures") if name in defined]
    inherited = {name: value for name, value in os.environ.items() if name != "DVC_ROOT"}
    environment = inherited | {
        "NEUROSPD_FOLDS": str(fold_store(replication.root)),
        "PATH": _prepend(Path(sys.executable).parent, "PATH"),
        # For the files of a user's own methods.
        "PYTHONPATH": _prepend(replication.root, "PYTHONPATH"),
    }
    command = [sys.executable, "-m", "dvc", "repro", *targets]
    if subprocess.run(command, cwd=copy, env=environment, check=False).returncode:
        raise NeurospdError(
            f"{replication.name} stopped for the reason above. Earlier results are unchanged and "
            "finished folds are kept, so the same command goes on from here."
        )
    locked = load(copy / "dvc.lock")["stages"]
    needed = list(targets)
    for name in needed:
        inputs = [PurePosixPath(path) for path in _paths(locked[name], "deps")]
        needed += [
            other
            for other, stage in locked.items()
            if other not in (*needed, *_CHECKS) and other.partition("@")[0] in defined
            if any(path.is_relative_to(out) for path in inputs for out in _paths(stage, "outs"))
        ]
    return {name: locked[name] for name in needed}


def _prepend(folder: Path, variable: str) -> str:
    return os.pathsep.join(filter(None, (str(folder), os.environ.get(variable))))


def _paths(stage: Mapping[str, Any], kind: str) -> list[str]:
    return [entry["path"] for entry in stage.get(kind, ())]


def _outputs(copy: Path, stages: Stages, folder: str) -> dict[str, bytes]:
    """Return the content of the stages' outputs under ``folder``, by file name."""
    outs = [
        copy / out for s in stages.values() for out in _paths(s, "outs") if out.startswith(folder)
    ]
    files = [file for out in outs for file in (out.rglob("*") if out.is_dir() else [out])]
    return {file.name: file.read_bytes() for file in sorted(files) if file.is_file()}


def _commit(root: Path) -> str:
    try:
        commit = git(root, "rev-parse", "HEAD").decode().strip()
        edited = git(root, "status", "--porcelain", "--", *_COPIED, "params.yaml")
    except InputError:
        return "none"
    return f"{commit}, with uncommitted changes" if edited else commit


def _record(replication: Replication, copy: Path, stages: Stages, commit: str) -> dict[str, Any]:
    """Return the commit, params, code and data fingerprints behind the results."""
    deps = {path for stage in stages.values() for path in _paths(stage, "deps")}
    keys = {key for s in stages.values() for key in s.get("params", {}).get("params.yaml", ())}
    keys |= {PurePosixPath(path).stem for path in deps if path.startswith("data/params/")}
    modules = [script_of(stage["cmd"])[0] for stage in stages.values()]
    printed = [path for path in deps if path.startswith("data/published/")]
    outs = [out for stage in stages.values() for out in _paths(stage, "outs")]
    scores = [copy / out for out in outs if PurePosixPath(out).match("metrics/*/scores*.csv")]
    params = replication.params()
    return {
        "version": VERSION,
        "commit": commit,
        "study": EXPERIMENTS[replication.definition.experiment][1].partition("/")[0],
        **replication.statement(),
        "fingerprints": sorted(set(read_scores(*scores)["data"])),
        "params": {key: params.get(key) for key in sorted(keys)},
        "libraries": library_versions(),
        "code": describe_code(copy, [*files_behind(copy, modules), *sorted(printed)]),
    }


def _keep(replication: Replication, copy: Path, stages: Stages, record: dict[str, Any]) -> bool:
    """Replace the stored results as a whole, and tell whether they differed."""
    metrics, plots = _outputs(copy, stages, "metrics/"), _outputs(copy, stages, "plots/")
    findings = copy / "data" / EXPERIMENTS[replication.definition.experiment][1] / "findings.json"
    result = Replicated(replication.name, Findings.load(findings), record)
    if draw_against_printed(result, copy / "printed.png"):
        plots["printed.png"] = (copy / "printed.png").read_bytes()
    # DVC reads every dvc.yaml of a repository, so `dvc metrics diff` finds these files.
    listing = {
        "metrics": [name for name in metrics if name.endswith(".json")],
        "plots": [
            f"../../../plots/replications/{replication.name}/{n}"
            for n in plots
            if n.endswith(".png")
        ],
    }
    metrics |= {"dvc.yaml": _as_yaml(listing).encode(), "findings.json": findings.read_bytes()}
    metrics["verdicts.md"] = verdicts_as_markdown([result]).encode()
    contents = {replication.plots: plots, replication.metrics: metrics}

    earlier = replication.record()
    if earlier and earlier["fingerprints"] != record["fingerprints"]:
        logger.warning("These data or folds are not those of the results that they replace.")
    stored = {
        folder: {file.name: file.read_bytes() for file in folder.glob("*") if file.name != RECORD}
        for folder in contents
    }
    if earlier and stored == contents and earlier | {"commit": record["commit"]} == record:
        return False
    with atomic_path(replication.metrics) as tables, atomic_path(replication.plots) as figures:
        for draft, files in ((tables, metrics), (figures, plots)):
            draft.mkdir()
            for name, content in files.items():
                (draft / name).write_bytes(content)
        write_json(tables / RECORD, record)
    return True
