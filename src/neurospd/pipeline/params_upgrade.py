"""Writing the newer keys into an older params.yaml, without touching any line that it has."""

import json
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from ruamel.yaml import YAML

from neurospd.core.params import Params, added_params


class _File(NamedTuple):
    lines: list[str]
    tree: Any


class _Insertion(NamedTuple):
    """Lines for one place. Those of a deeper key come first, and then the template's order."""

    place: int
    shallowness: int
    line_in_template: int
    lines: list[str]


def add_missing_keys(text: str, template: str) -> tuple[str, list[str]]:
    """Return the file with the keys that it lacked, and those keys.

    Each gets the value that keeps the file's meaning, and its comment in ``template``. A key
    whose section is written in braces stays out; it is still filled in whenever the file is read.
    """
    before = Params(text, "params.yaml")
    if not before.filled:
        return text, []
    old, new = (_File(source.splitlines(), YAML().load(source)) for source in (text, template))
    insertions = {key: found for key in before.filled if (found := _insertion(old, new, key))}

    def extended(keys: Iterable[str]) -> str:
        lines = text.splitlines()
        for each in sorted((insertions[key] for key in keys), reverse=True):
            lines[each.place : each.place] = each.lines
        return "\n".join(lines) + "\n"

    def keeps_meaning(*keys: str) -> bool:
        return Params(extended(keys), "params.yaml").tree == before.tree

    keys = list(insertions)
    if not keeps_meaning(*keys):  # as where an alias repeats a section
        keys = []
        for key in insertions:
            keys += [key] if keeps_meaning(*keys, key) else []
    return (extended(keys) if keys else text), keys


def _insertion(old: _File, template: _File, key: str) -> _Insertion | None:
    *parents, name = key.split(".")
    theirs, ours = _section(old.tree, parents), _section(template.tree, parents)
    if theirs is None or ours is None:
        return None
    lines, model = old.lines, template.lines
    # The key follows the nearest of those before it in the template, or else the file's last.
    earlier = [other for other in list(ours)[: list(ours).index(name)] if other in theirs]
    line, indent = theirs.lc.key(earlier[-1] if earlier else list(theirs)[-1])
    start, own_indent = ours.lc.key(name)
    block = model[start : _end_of_block(model, start, own_indent)]
    block = _with_value(block, added_params()[key])
    while model[start - 1].startswith(f"{' ' * own_indent}#"):
        start -= 1
        block.insert(0, model[start])
    block = [" " * indent + each[own_indent:] if each else "" for each in block]
    place = _end_of_block(lines, line, indent)
    return _Insertion(place, -indent, start, block if model[start - 1] else ["", *block])


def _section(node: Any, path: list[str]) -> Any:
    """Return a mapping with the places of its keys, if it is written a key to a line."""
    for part in path:
        node = node.get(part) if isinstance(node, dict) else None
    return node if isinstance(node, dict) and node and not node.fa.flow_style() else None  # type: ignore[attr-defined]


def _end_of_block(lines: list[str], start: int, indent: int) -> int:
    """Return the number of the line after the last one of the value whose key is at ``start``."""
    end = start + 1
    for number in range(start + 1, len(lines)):
        content = lines[number].lstrip()
        if content and not content.startswith("#"):
            depth = len(lines[number]) - len(content)
            if depth < indent or (depth == indent and not content.startswith(("- ", "]", "}"))):
                break
            end = number + 1
    return end


def _with_value(block: list[str], value: Any) -> list[str]:
    """Return the template's lines for a key, with another value if it has to be another."""
    ((name, shown),) = YAML(typ="safe").load("\n".join(block)).items()
    indent = len(block[0]) - len(block[0].lstrip())
    if shown == value:
        return block
    comment = re.search(r"  # .*", block[0])
    head, tail = f"{' ' * indent}{name}:", comment[0] if comment else ""
    if not (len(block) > 1 and isinstance(value, dict) and set(value) == set(shown)):
        return [f"{head} {json.dumps(value, ensure_ascii=False)}{tail}"]
    inner, lines = YAML().load("\n".join(block))[name], [head + tail]
    for part in shown:
        start, depth = inner.lc.key(part)
        lines += _with_value(block[start : _end_of_block(block, start, depth)], value[part])
    return lines
