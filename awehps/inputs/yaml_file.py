"""YAML as plain data: every value stays text until a schema says what it is."""

from pathlib import Path
from typing import Any

import yaml

from awehps.errors import InputError
from awehps.inputs.unpack import decode, read_limited
from awehps.progress import log

MAX_BYTES = 2**20
MAX_DEPTH = 20
_NOTHING = ("", "~", "null")
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def has_yaml_suffix(path: Path) -> bool:
    """Whether a file's name ends as that of YAML does."""
    return path.suffix.lower() in (".yml", ".yaml")


def _plain(node: Any, source: str) -> Any:
    if isinstance(node, yaml.ScalarNode):
        return None if not node.style and node.value.lower() in _NOTHING else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, source) for item in node.value]
    mapping: dict[str, Any] = {}
    for key, value in node.value:
        name = str(_plain(key, source)).strip().lower()
        if name in mapping:
            raise InputError(f"{source}, line {key.start_mark.line + 1}: {name!r} is given twice; keep one")
        mapping[name] = _plain(value, source)
    return mapping


def parse_yaml(text: str, source: str) -> Any:
    """Mappings with lower-case keys, lists, text and None. Tags and aliases are refused, never expanded."""
    try:
        depth = 0
        for event in yaml.parse(text, Loader=_LOADER):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            where = f"{source}, line {getattr(event.start_mark, 'line', 0) + 1}"
            if getattr(event, "tag", None) or isinstance(event, yaml.AliasEvent):
                raise InputError(f"{where}: YAML tags (!) and aliases (*) are not read; write the value itself")
            if depth > MAX_DEPTH:
                raise InputError(f"{where}: nested deeper than the limit of {MAX_DEPTH} levels")
        root = yaml.compose(text, Loader=_LOADER)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or error
        if "nesting" in str(problem):  # the parser's own limit
            raise InputError(f"{source}: nested deeper than the limit of {MAX_DEPTH} levels") from None
        line = f", line {mark.line + 1}" if mark else ""
        raise InputError(
            f"{source}{line}: not valid YAML ({problem}); write 'key: value' lines, indented with spaces"
        ) from None
    return None if root is None else _plain(root, source)


def read_yaml(path: Path, max_bytes: int = MAX_BYTES) -> dict[str, Any]:
    """The mapping at the top of a YAML file."""
    data = read_limited(path, max_bytes)
    text = decode(data, path.name)
    if not text.strip():
        raise InputError(f"{path.name}: the file is empty")
    if not text.isascii() and text.encode("cp1252", "replace") == data:
        log.warning("Warning: %s is not in UTF-8, and was read as Windows-1252; check its names", path.name)
    content = parse_yaml(text, path.name)
    if not isinstance(content, dict | None):
        raise InputError(f"{path.name}: expected 'key: value' lines, with a space after each colon")
    return content or {}
