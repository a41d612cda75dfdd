"""The user's keys, which no report may hold."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_VARIABLES = ("CDSAPI_KEY", "ENTSOE_API_KEY")
_SHORTEST_KEY = 8
#: A larger file is data, and is not searched. [bytes]
_LARGEST_BYTES = 2**24


def keys_in_use() -> list[str]:
    """Return the keys that the environment and cdsapi's own file hold."""
    keys = [os.environ.get(name, "") for name in _VARIABLES]
    with suppress(OSError, RuntimeError):
        settings = Path(os.environ.get("CDSAPI_RC") or "~/.cdsapirc").expanduser().read_text("utf-8", "ignore")
        keys += re.findall(r"(?m)^key:\s*(\S+)", settings)
    return [key for key in keys if len(key) >= _SHORTEST_KEY]


def holds_a_key(file: Path, keys: Iterable[str]) -> bool:
    """Whether a file holds one of these keys."""
    return file.stat().st_size < _LARGEST_BYTES and any(key.encode() in file.read_bytes() for key in keys)
