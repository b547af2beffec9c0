"""Derive each stage's code dependencies and params from its script.

``python -m tools.dependencies`` rewrites them in dvc.yaml, and a test holds the file to them.
"""

import ast
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from textwrap import TextWrapper
from typing import Any

from ruamel.yaml import YAML

from neurospd.core.files import write_text
from neurospd.core.params import Params, added_params, depends_on_budget, is_added
from neurospd.core.text import read_text
from neurospd.pipeline.repository import script_of
from stages.shared_code import FOLDER, ROOTS, checksums_of, files_of

PACKAGE, STAGES = ROOTS["neurospd"], ROOTS["stages"]
# Shared code is listed once, under the stage that hands its checksums on. It is all of these
# layers, and each other file that more than a few stages use.
CHECK_CODE, MOST_USERS_LISTED = "check_code", 3
LAYERS = (
    *("core", "geometry", "nn", "datasets/files", "datasets/checks", "datasets/simulated"),
    *("preprocessing", "alignment", "classifiers", "evaluation", "report"),
    *("congruence", "geocca", "rvae", "fmca", "decoding"),
)
PASSED_ON = "data/params/"
WIDTH = 140


def is_code(path: str) -> bool:
    return any(map(Path(path).is_relative_to, (PACKAGE, STAGES, FOLDER)))


def body(stage: Mapping[str, Any]) -> Any:
    """Return the part of a stage that has its command."""
    return stage.get("do", stage)


def code_dependencies(stages: Mapping[str, Any]) -> dict[str, list[str]]:
    """Return for each stage the paths that cover all that its script can import."""
    files = {name: _files(stage) for name, stage in stages.items()}
    users = Counter(file for used in files.values() for file in used)
    shared = {file for file, count in users.items() if count > MOST_USERS_LISTED}
    shared |= {file for layer in LAYERS for file in _modules_in(PACKAGE / layer)}
    shared |= {file for file in users if file.suffix != ".py"}
    listed = {}
    for name, stage in stages.items():
        checksums = checksums_of(_command(stage)[0].removeprefix("stages."))
        listed[name] = [checksums.as_posix(), *_in_few_paths(files[name] - shared)]
    return listed | {CHECK_CODE: _in_few_paths(files[CHECK_CODE] | shared)}


def _in_few_paths(files: set[Path]) -> list[str]:
    """Name a folder in place of its files, where all of its modules are among them."""
    folders = {
        file.parent
        for file in files
        if file.parent not in (STAGES, PACKAGE) and _modules_in(file.parent) <= files
        if len(_modules_in(file.parent)) > 1
    }
    paths = [path for path in files | folders if folders.isdisjoint(path.parents)]
    return [path.as_posix() for path in sorted(paths, key=lambda p: (p.parts[0] != "stages", p))]


def keys_read(stage: Mapping[str, Any], params: Params) -> list[str]:
    """Return the keys that a stage passes to ``read``, and ``budget`` if one depends on it."""
    module, arguments = _command(stage)
    script = Path(*module.split(".")).with_suffix(".py")
    names = next(
        [argument.arg for argument in node.args.args]
        for node in ast.parse(script.read_bytes()).body
        if isinstance(node, ast.FunctionDef) and node.name == "main"
    )
    values = dict(zip(names, arguments, strict=False))
    scripts = [file for file in _files(stage) if file.is_relative_to(STAGES)]
    keys = {key for file in scripts for key in _keys(file, values)}
    keys = {key for key in keys if not any(key.startswith(f"{other}.") for other in keys)}
    for variables in _instances(stage):
        if any(depends_on_budget(params.lookup(_fill(key, variables))) for key in list(keys)):
            keys.add("budget")
    return sorted(keys, key=lambda key: ("." in key, key))


def params_read(stage: Mapping[str, Any], params: Params) -> list[str]:
    """Return the keys of a stage's ``params:``, which the file of every release has."""
    return [key for key in keys_read(stage, params) if not is_added(key)]


def params_passed_on(stage: Mapping[str, Any], params: Params) -> list[str]:
    """Return the files in which ``check_params`` hands a stage the newer keys that it reads."""
    keys = keys_read(stage, params)
    return [
        f"{PASSED_ON}{added}.json"
        for added in added_params()
        if any(f"{key}.".startswith(f"{added}.") for key in keys)
    ]


def rewrite(text: str, params: Params) -> str:
    """Return dvc.yaml with each stage's code dependencies and params derived afresh."""
    lines, stages = text.splitlines(), editor().load(text)["stages"]
    code = code_dependencies(stages)
    for name, stage in reversed(list(stages.items())):
        definition = body(stage)
        data = [p for p in definition["deps"] if not is_code(p) and not p.startswith(PASSED_ON)]
        groups = [[*data, *params_passed_on(stage, params)], code[name]]
        start, indent = definition.lc.key("deps")
        following = next(key for key in definition if key in ("outs", "metrics", "plots"))
        lines[start : definition.lc.key(following)[0]] = [
            *_flow_list("deps", groups, indent),
            *_flow_list("params", [params_read(stage, params)], indent),
        ]
    return "\n".join(lines) + "\n"


def editor() -> YAML:
    """Return a reader and writer that keeps dvc.yaml's comments and layout."""
    yaml = YAML()
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.width, yaml.preserve_quotes = 200, True
    return yaml


def main() -> None:
    write_text("dvc.yaml", rewrite(read_text("dvc.yaml"), Params.load("params.yaml")))


def _flow_list(name: str, groups: Sequence[Sequence[str]], indent: int) -> list[str]:
    """Lay out a list in brackets, with each group of entries starting a line."""
    texts = [", ".join(f'"{e}"' if "{" in e else e for e in group) for group in groups if group]
    if len(line := f"{' ' * indent}{name}: [{', '.join(texts)}]") <= WIDTH:
        return [line] if texts else []
    margin = " " * (indent + 2)
    wrapper = TextWrapper(WIDTH, margin, margin, break_long_words=False, break_on_hyphens=False)
    lines = [line for text in texts for line in wrapper.wrap(f"{text},")]
    return [f"{' ' * indent}{name}: [", *lines[:-1], f"{lines[-1].removesuffix(',')}]"]


def _command(stage: Mapping[str, Any]) -> tuple[str, list[str]]:
    return script_of(body(stage)["cmd"])


def _files(stage: Mapping[str, Any]) -> set[Path]:
    return files_of(_command(stage)[0])


@cache
def _modules_in(folder: Path) -> set[Path]:
    return {file for file in folder.rglob("*.py") if file.name != "__init__.py"}


def _keys(file: Path, arguments: Mapping[str, str]) -> Iterator[str]:
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "read":
            key = node.args[0]
            parts = key.values if isinstance(key, ast.JoinedStr) else [key]
            try:
                yield "".join(_text(part, arguments) for part in parts)
            except KeyError:
                raise ValueError(
                    f"{file}:{node.lineno}: a key must be a literal or an f-string over the "
                    "arguments of main"
                ) from None


def _text(part: ast.expr, arguments: Mapping[str, str]) -> str:
    if isinstance(part, ast.Constant):
        return str(part.value)
    return arguments[ast.unparse(part.value if isinstance(part, ast.FormattedValue) else part)]


def _instances(stage: Mapping[str, Any]) -> list[dict[str, str]]:
    """Return the variables of each stage that a ``foreach`` or ``matrix`` expands to."""
    axes = {f"item.{name}": values for name, values in stage.get("matrix", {}).items()}
    instances: list[dict[str, str]] = [{}]
    for name, values in ({"item": stage["foreach"]} if "foreach" in stage else axes).items():
        instances = [{**known, name: value} for known in instances for value in values]
    return instances


def _fill(text: str, variables: Mapping[str, str]) -> str:
    for name, value in variables.items():
        text = text.replace(f"${{{name}}}", str(value))
    return text


if __name__ == "__main__":
    main()
