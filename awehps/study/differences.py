"""How two studies differ: in their keys, and in the content of their inputs."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter

from awehps.inputs.provenance import joint_hash
from awehps.study.keys.presets import preset
from awehps.study.keys.study import Study, flatten

#: By key or by input, its value in the first study and in the second.
Differences = dict[str, tuple[Any, Any]]
_FILE_KEY = re.compile(r"(^|[._])file$|^kite\.(table|design|measurements)$")
_MOST_IN_WORDS = 4


def without_folders(key: str, value: Any) -> Any:
    """Return a value with each file by its name alone. Where a file lies is no assumption."""
    if isinstance(value, list):
        return [without_folders(key, inner) for inner in value]
    if isinstance(value, dict):
        return {name: without_folders(name, inner) for name, inner in value.items()}
    return re.split(r"[/\\]", value)[-1] if isinstance(value, str) and _FILE_KEY.search(key) else value


def with_defaults(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Complete a study's keys, given as plain data, with those of its presets and with the defaults."""
    given = flatten(keys)
    of_presets = TypeAdapter(dict).dump_python(preset(given.get), mode="json")
    return flatten(Study().model_dump(mode="json")) | of_presets | given


def key_differences(first: Mapping[str, Any], second: Mapping[str, Any]) -> Differences:
    """Compare the keys of two studies, given as plain data. An absent key has its default.

    >>> key_differences({"finance": {"discount_rate": 0.08}}, {"battery.c_rate": 1})
    {'finance.discount_rate': (0.08, 0.1)}
    """
    one = {key: without_folders(key, value) for key, value in with_defaults(first).items()}
    other = {key: without_folders(key, value) for key, value in with_defaults(second).items()}
    return {key: (one.get(key), other.get(key)) for key in one | other if one.get(key) != other.get(key)}


def _content(source: Mapping[str, Any]) -> str:
    """Name an input by its origin and the start of its hash."""
    hashes = [file["sha256"] for file in source["files"]] or [source.get("sha256", "")]
    digest = hashes[0] if len(hashes) == 1 else joint_hash(hashes)
    return f"{source['origin']} (SHA-256 {digest[:8]})"


def record_differences(first: Mapping[str, Any], second: Mapping[str, Any]) -> Differences:
    """Compare two records of results: their keys, the inputs that both have, and any parts of the user's own."""
    differences = key_differences(first["study"], second["study"])
    for name in first["inputs"]:
        if name in second["inputs"]:
            contents = (_content(first["inputs"][name]), _content(second["inputs"][name]))
            if contents[0] != contents[1]:
                differences[f"data of {name}"] = contents
    if first.get("scenarios") != second.get("scenarios"):
        one, other = (", ".join(record.get("scenarios", ["none"])) for record in (first, second))
        differences["own scenarios"] = (one, other if other != one else f"{other}, with other parts")
    return differences


def value_text(value: Any) -> str:
    """Write a key's value as a study file would have it.

    >>> value_text(None), value_text(110.0), value_text([2019, 2020]), value_text(True)
    ('not set', '110', '[2019, 2020]', 'true')
    """
    if isinstance(value, list):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {value_text(inner)}' for key, inner in value.items() if inner is not None)}}}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    return "not set" if value is None else str(value)


def differences_in_words(differences: Differences, form: str = "{key}: {first}, now {second}") -> str:
    """List the first few differences."""
    parts = [
        form.format(key=key, first=value_text(first), second=value_text(second))
        for key, (first, second) in differences.items()
    ]
    rest = len(parts) - _MOST_IN_WORDS
    return "; ".join(parts[:_MOST_IN_WORDS]) + (f"; and {rest} more" if rest > 0 else "")
