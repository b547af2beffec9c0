"""Which of the project's source files a module can reach through its imports.

Stored folds are keyed by these files, and the stages' code dependencies are held against them.
"""

import ast
import hashlib
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


def reachable_files(modules: Iterable[str], roots: Mapping[str, Path]) -> set[Path]:
    """Return the files of ``modules`` and of all that they import, however indirectly.

    ``roots`` maps the top-level packages to follow to their folders. Imports inside functions
    count, and those under ``TYPE_CHECKING`` do not. A name that a package exports lazily is
    followed to the one module that defines it.
    """
    files: set[Path] = set()
    seen: set[str] = set()
    pending = list(modules)
    while pending:
        name = pending.pop()
        top, *parts = name.split(".")
        if name in seen or top not in roots:
            continue
        seen.add(name)
        place = roots[top].joinpath(*parts)
        if place.with_suffix(".py").is_file():
            files.add(place.with_suffix(".py"))
            pending += _imports(place.with_suffix(".py"), name.rpartition(".")[0])
        elif place.is_dir():
            pending += _imports(place / "__init__.pyi", name)
        elif place.parent.is_dir():
            exports = _imports(place.parent / "__init__.pyi", name.rpartition(".")[0])
            pending += [target for target in exports if target.endswith(f".{parts[-1]}")]
        else:
            pending.append(name.rpartition(".")[0])
    return files


def imported_by(file: Path) -> tuple[str, ...]:
    """Return the absolute names that a file outside the followed packages imports."""
    return _imports(file, "") if file.suffix == ".py" else ()


@cache
def _imports(file: Path, package: str) -> tuple[str, ...]:
    if not file.is_file():
        return ()
    return tuple(_imported_names(ast.parse(file.read_bytes()), package))


def _imported_names(node: ast.AST, package: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        base = package.rsplit(".", node.level - 1)[0] if node.level else None
        yield from (".".join(filter(None, (base, node.module, a.name))) for a in node.names)
    elif isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test):
        for statement in node.orelse:
            yield from _imported_names(statement, package)
    elif not isinstance(node, ast.expr):
        for child in ast.iter_child_nodes(node):
            yield from _imported_names(child, package)


_LIBRARIES = (
    *("torch", "numpy", "scipy", "numba", "pandas", "scikit-learn", "pyriemann", "geoopt"),
    *("mne", "nilearn", "meegkit", "autoreject", "python-picard", "mne-icalabel", "umap-learn"),
)


@cache
def library_versions() -> dict[str, str]:
    versions = {}
    for name in _LIBRARIES:
        try:
            # A CPU build on the login node may drive CUDA builds of the same release.
            versions[name] = version(name).partition("+")[0]
        except PackageNotFoundError:
            versions[name] = "absent"
    return versions


def meaning_of(file: Path) -> str:
    """Return a short hash of a file. Python's comments, docstrings and layout do not count."""
    content = file.read_bytes()
    if file.suffix == ".py":
        tree = ast.parse(content)
        for node in ast.walk(tree):
            defines = isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
            if defines and ast.get_docstring(node) is not None:  # type: ignore[arg-type]
                del node.body[0]  # type: ignore[attr-defined]
        content = repr(_without_empty_fields(tree)).encode()
    return hashlib.sha256(content).hexdigest()[:12]


def _without_empty_fields(node: object) -> object:
    """Describe a syntax tree alike on all Pythons, which differ in their optional fields."""
    if isinstance(node, ast.AST):
        fields = [(name, value) for name, value in ast.iter_fields(node) if value not in (None, [])]
        return type(node).__name__, [(name, _without_empty_fields(value)) for name, value in fields]
    return list(map(_without_empty_fields, node)) if isinstance(node, list) else node
