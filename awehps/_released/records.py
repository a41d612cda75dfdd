"""What the views share."""

from dataclasses import fields
from typing import Any


def fields_of(record: Any) -> dict[str, Any]:
    """The fields of a dataclass by name, from which to make its view. Unlike ``asdict``, it copies nothing."""
    return {field.name: getattr(record, field.name) for field in fields(record)}
