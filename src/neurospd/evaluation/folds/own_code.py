"""A user's own modules, which travel to the workers with the folds that use them.

A worker may stand in another copy of the repository, or have run another version of the module
a moment ago. So it imports the source that the fold's key names, and none from its disk.
"""

import importlib
import importlib.util
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.abc import MetaPathFinder, SourceLoader
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType

from neurospd.core.code import imported_by
from neurospd.core.errors import InputError
from neurospd.core.files import PathLike

_IMPORTED_FROM: set[Path] = set()


@dataclass(frozen=True)
class OwnModule:
    """A module's source, and the file that tracebacks name."""

    file: str
    source: bytes


def import_file(path: PathLike) -> ModuleType:
    """Import a user's file under its own name. It may import the files beside it."""
    file = Path(path).resolve()
    if not (file.is_file() and file.suffix == ".py" and file.stem.isidentifier()):
        raise InputError(f"{path} is no Python file with a name like my_model.py. Check the path.")
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    _IMPORTED_FROM.add(file.parent)
    importlib.invalidate_caches()
    spec = importlib.util.find_spec(file.stem)
    if spec is None or spec.origin is None or Path(spec.origin).resolve() != file:
        raise InputError(f"Another module is called {file.stem} already. Rename {path}.")
    return importlib.import_module(file.stem)


def own_modules(names: Iterable[str]) -> tuple[dict[str, OwnModule], set[str]]:
    """Return the user's modules among ``names`` and their imports, and all that these import.

    A module is the user's if it lies in the working directory or came through `import_file`, and
    is not installed there.
    """
    found: dict[str, OwnModule] = {}
    seen: set[str] = set()
    pending = list(names)
    while pending:
        name = pending.pop()
        if not name or name in seen:
            continue
        seen.add(name)
        if (root := _own_root(name.partition(".")[0])) is None:
            continue
        pending.append(name.rpartition(".")[0])
        place = root.joinpath(*name.split("."))
        file = place / "__init__.py"
        if not file.is_file() and (place.with_suffix(".py").is_file() or not place.is_dir()):
            file = place.with_suffix(".py")
        if file.is_file():
            found[name] = OwnModule(str(file), file.read_bytes())
            # An import may be relative to any package above the file.
            above = [".".join(folder.parts) for folder in file.relative_to(root).parents]
            pending += [f"{p}.{target}".lstrip(".") for target in imported_by(file) for p in above]
        elif place.is_dir():
            found[name] = OwnModule(str(file), b"")
    return dict(sorted(found.items())), seen


def _own_root(top: str) -> Path | None:
    """Return the folder from which a user's top-level module or package is imported."""
    if top in ("neurospd", "__main__") or top in sys.stdlib_module_names:
        return None
    try:
        spec = importlib.util.find_spec(top)
    except ValueError:  # made in memory
        return None
    if spec is None:
        return None
    place = next(iter(spec.submodule_search_locations or ()), spec.origin)
    root = Path(place or "/").resolve().parent
    installed = not {"site-packages", "dist-packages"}.isdisjoint(root.parts)
    near = root in _IMPORTED_FROM or root.is_relative_to(Path.cwd())
    return root if near and not installed else None


@contextmanager
def importing(modules: Mapping[str, OwnModule]) -> Iterator[None]:
    """Import these modules from their sources within the block, and forget them after it."""
    hidden = {name: sys.modules.pop(name) for name in modules if name in sys.modules}
    finder = _Finder(modules)
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        for name in modules:
            sys.modules.pop(name, None)
        sys.modules.update(hidden)


class _Finder(MetaPathFinder, SourceLoader):  # type: ignore[misc]
    def __init__(self, modules: Mapping[str, OwnModule]) -> None:
        self.modules = modules

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return importlib.util.spec_from_loader(name, self) if name in self.modules else None

    def get_filename(self, name: str) -> str:
        return self.modules[name].file

    def get_data(self, path: str) -> bytes:
        sources = {module.file: module.source for module in self.modules.values()}
        return sources[path] if path in sources else Path(path).read_bytes()
