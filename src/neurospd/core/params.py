"""Reading a parameters file into typed settings."""

import reprlib
from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, get_args, overload

from pydantic import TypeAdapter, ValidationError
from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.events import AliasEvent, CollectionEndEvent, CollectionStartEvent

from neurospd.core.errors import InputError, suggest
from neurospd.core.files import PathLike
from neurospd.core.settings import Budget
from neurospd.core.text import read_text

T = TypeVar("T")

MOST_BYTES = 2**20
_MOST_LEVELS, _MOST_VALUES, _MOST_PROBLEMS = 30, 100_000, 50
_BUDGETS = get_args(Budget)


@cache
def added_params() -> dict[str, Any]:
    """Map each key that the first release lacks to the value that keeps an older file's meaning."""
    return YAML(typ="safe").load(Path(__file__).with_name("added_params.yaml"))


class Params:
    """The values of a YAML 1.2 file, in which any value may be ``{quick: ..., paper: ...}``.

    Keys of `added_params` that the file lacks are filled in, and listed in ``filled``.
    """

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self.tree = parse_yaml(text, name)
        self.filled = [key for key, value in added_params().items() if _fill(self.tree, key, value)]

    @classmethod
    def load(cls, path: PathLike) -> "Params":
        return cls(read_text(path, MOST_BYTES), str(path))

    @overload
    def read(self, key: str, kind: type[T]) -> T: ...
    @overload
    def read(self, key: str, kind: Any) -> Any: ...
    def read(self, key: str, kind: Any) -> Any:
        """Return the value at a dotted ``key`` (all values if it is empty), checked as ``kind``."""
        return validate(self._at_budget(self.lookup(key), key), kind, self.name, key)

    def override(self, key: str, value: Any) -> None:
        """Set a dotted key, as ``dvc exp run -S`` does. Validation finds a misspelt last part."""
        parent, _, last = key.rpartition(".")
        if not isinstance(section := self.lookup(parent), dict):
            raise InputError(f"{self.name}: {parent} is a single value, so {key} cannot be set.")
        section[last] = deepcopy(value)

    def lookup(self, key: str) -> Any:
        """Return what the file holds at a dotted key, with both budgets."""
        node = self.tree
        for part in filter(None, key.split(".")):
            if not isinstance(node, dict) or part not in node:
                hint = suggest(part, node) if isinstance(node, dict) else "Add it."
                raise InputError(f"{self.name} has no key {key!r}. {hint}")
            node = node[part]
        return node

    def get(self, key: str) -> Any:
        """Return the plain value at a dotted key and the chosen budget; None if there is none."""
        first, *parts = key.split(".")
        node = self._at_budget(self.tree.get(first), first)
        for part in parts:
            node = node.get(part) if isinstance(node, dict) else None
        return node

    def _at_budget(self, node: Any, key: str) -> Any:
        if isinstance(node, list):
            return [self._at_budget(item, key) for item in node]
        if not isinstance(node, dict):
            return node
        if node.keys().isdisjoint(_BUDGETS):
            return {name: self._at_budget(item, _join(key, name)) for name, item in node.items()}
        if node.keys() != set(_BUDGETS):
            raise InputError(
                f"{self.name}: {key} has the keys {', '.join(map(str, node))}. Give one value, "
                "or one for each of quick and paper."
            )
        if key == "budget":
            raise InputError(f"{self.name}: budget must be quick or paper.")
        return node[self.read("budget", Budget)]


def parse_yaml(text: str, name: str) -> dict[str, Any]:
    """Return the mapping in the text of the file ``name``, once its size is known to be sane."""
    try:
        try:
            _limit_size(text, name, pure=False)
        except YAMLError:  # the quick parser in C refuses some YAML, such as {url: https://...}
            _limit_size(text, name, pure=True)
        tree = YAML(typ="safe", pure=True).load(text)
    except (YAMLError, ValueError, TypeError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{name} is not valid YAML. Mend this place:\n{error}") from None
    if not isinstance(tree, dict):
        raise InputError(f"{name} holds no 'key: value' lines. Restore it from git.")
    return tree


def _limit_size(text: str, name: str, pure: bool) -> None:
    """Refuse deep nesting, and aliases that loop or multiply, while the text is still scanned."""
    opened: list[tuple[str | None, int, int]] = []  # anchor, values before it, depth reached
    anchored: dict[str | None, tuple[int, int]] = {}  # values and depth within
    values = 0
    for event in YAML(typ="safe", pure=pure).parse(text):
        size, depth = 1, 0
        if isinstance(event, CollectionStartEvent):
            opened.append((event.anchor, values, 0))
            anchored[event.anchor] = _MOST_VALUES + 1, 0  # what an alias within it would give
        elif isinstance(event, CollectionEndEvent):
            anchor, before, inner = opened.pop()
            size, depth = 0, inner + 1
            anchored[anchor] = values - before, depth
        elif isinstance(event, AliasEvent):
            size, depth = anchored.get(event.anchor, (1, 0))
        values += size
        if opened:
            opened[-1] = *opened[-1][:2], max(opened[-1][2], depth)
        if len(opened) + depth > _MOST_LEVELS or values > _MOST_VALUES:
            raise InputError(
                f"{name}, line {event.start_mark.line + 1}: the file is nested deeper than "
                f"{_MOST_LEVELS} levels, or holds more than {_MOST_VALUES:,} values once its "
                "aliases are expanded. Flatten that place, or restore the file from git."
            )


def validate(value: Any, kind: Any, name: str, key: str = "") -> Any:
    """Check what the file ``name`` holds at ``key``, and raise one error for all its problems."""
    try:
        return TypeAdapter(kind).validate_python(value)
    except ValidationError as error:
        errors = error.errors()
        problems = _explain(errors, key, value)
        if len(errors) > len(problems):
            problems.append(f"And {len(errors) - len(problems)} more.")
        raise InputError(f"Mend {name}:\n  " + "\n  ".join(problems)) from None


def _fill(node: Any, key: str, value: Any) -> bool:
    """Add a missing key to the section that should hold it, and tell whether it was missing."""
    if not isinstance(node, dict):
        return False
    if budgets := [node[name] for name in _BUDGETS if name in node]:
        return sum(_fill(section, key, value) for section in budgets) > 0
    first, _, rest = key.partition(".")
    if rest:
        return _fill(node.get(first), rest, value)
    missing = first not in node
    node.setdefault(first, deepcopy(value))
    return missing


def is_added(key: str) -> bool:
    """Tell whether a file of an earlier release may lack this dotted key."""
    return any(f"{key}.".startswith(f"{added}.") for added in added_params())


def depends_on_budget(node: Any) -> bool:
    """Tell whether a value from `Params.lookup` differs between the budgets."""
    if isinstance(node, dict):
        return not node.keys().isdisjoint(_BUDGETS) or depends_on_budget(list(node.values()))
    return isinstance(node, list) and any(map(depends_on_budget, node))


def _explain(errors: Sequence[Mapping[str, Any]], key: str, value: Any) -> list[str]:
    missing = [error["loc"] for error in errors if error["type"] == "missing"]
    unknown = {error["loc"] for error in errors if error["type"] == "extra_forbidden"}
    problems = []
    for error in errors[:_MOST_PROBLEMS]:
        place = _join(key, *error["loc"])
        if error["type"] == "extra_forbidden":
            parent = error["loc"][:-1]
            # Settings have no defaults, so every known key is either present or missing.
            known = [name for name in _descend(value, parent) if (*parent, name) not in unknown]
            known += [loc[-1] for loc in missing if loc[:-1] == parent]
            problems.append(f"{place} is not a parameter. {suggest(str(error['loc'][-1]), known)}")
        elif error["type"] == "missing":
            problems.append(f"{place} is missing. Add it.")
        elif error["type"] == "value_error":
            problems.append(f"{place}: {error['ctx']['error']}")
        else:
            problems.append(f"{place} is {reprlib.repr(error['input'])}. {error['msg']}.")
    return problems


def _descend(node: Any, path: Sequence[Any]) -> Any:
    for part in path:
        # Pydantic puts the name of a union's member into the path; it is no key.
        if isinstance(node, list) or part in node:
            node = node[part]
    return node


def _join(*parts: object) -> str:
    return ".".join(str(part) for part in parts if part != "")
