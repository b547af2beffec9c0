"""Derive each stage's code dependencies and params from its script.

``python -m tools.dependencies`` rewrites them in dvc.yaml, and a test holds the file to them.
"""

import ast
import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedSeq

from neurospd.core.code import reachable_files
from neurospd.core.params import Params, depends_on_budget

PACKAGE, STAGES = Path("src/neurospd"), Path("stages")
# DVC rewrites dvc.lock after every stage, in time that grows with its length. So a stage that
# uses more than a few files of one of these layers lists the layer's folder.
LAYERS = (
    *("core", "geometry", "nn", "alignment", "classifiers"),
    *("datasets/files", "datasets/checks", "preprocessing/cleaning"),
)
MOST_FILES_OF_A_LAYER = 2


def is_code(path: str) -> bool:
    return Path(path).is_relative_to(PACKAGE) or Path(path).is_relative_to(STAGES)


def body(stage: Mapping[str, Any]) -> Any:
    """Return the part of a stage that has its command."""
    return stage.get("do", stage)


def code_dependencies(stage: Mapping[str, Any]) -> list[str]:
    """Return the files and folders that cover all that a stage's script can import."""
    files = _files(stage)
    folders = {
        file.parent
        for file in files
        if file.parent != STAGES and _modules_in(file.parent) <= files and file.parent != PACKAGE
        if len(_modules_in(file.parent)) > 1
    }
    for layer in (PACKAGE / name for name in LAYERS):
        if sum(file.parent == layer for file in files) > MOST_FILES_OF_A_LAYER:
            folders.add(layer)
    paths = [path for path in files | folders if folders.isdisjoint(path.parents)]
    return [path.as_posix() for path in sorted(paths, key=lambda p: (p.parts[0] != "stages", p))]


def params_read(stage: Mapping[str, Any], params: Params) -> list[str]:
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


def update(stage: Any, params: Params) -> None:
    """Rewrite a stage's code dependencies and params. Its data dependencies stay."""
    definition = body(stage)
    data = [path for path in definition.pop("deps", []) if not is_code(path)]
    definition.pop("params", None)
    place = list(definition).index("cmd") + 1
    definition.insert(place, "deps", [*data, *code_dependencies(stage)])
    if keys := params_read(stage, params):
        definition.insert(place + 1, "params", CommentedSeq(keys))


def editor() -> YAML:
    """Return a reader and writer that keeps dvc.yaml's comments and layout."""
    yaml = YAML()
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.width, yaml.preserve_quotes = 200, True
    return yaml


def main() -> None:
    pipeline, params = editor().load(Path("dvc.yaml")), Params.load("params.yaml")
    for stage in pipeline["stages"].values():
        update(stage, params)
    editor().dump(pipeline, Path("dvc.yaml"))


def _command(stage: Mapping[str, Any]) -> tuple[str, list[str]]:
    _python, _flag, module, *arguments = shlex.split(body(stage)["cmd"])
    return module, arguments


def _files(stage: Mapping[str, Any]) -> set[Path]:
    return reachable_files([_command(stage)[0]], {"neurospd": PACKAGE, "stages": STAGES})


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
