"""Building blocks of validated settings: numbers as people type them, and errors that name the key."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from awehps.errors import InputError, nearest

_GROUPED = r"[+-]?[1-9]\d{0,2}%s\d{3}"


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    if not isinstance(value, str):
        return value
    text = value.strip().replace("\N{MINUS SIGN}", "-")
    if re.fullmatch(_GROUPED % ",", text):
        raise ValueError(f"could be {text.replace(',', '')} or {text.replace(',', '.')}; write one of those")
    if text.endswith("%"):
        raise ValueError("is not a share, so it takes no percent sign")
    return text.replace(",", ".") if re.fullmatch(r"[+-]?\d+,\d+", text) else text


def _share(value: Any) -> Any:
    if isinstance(value, str) and value.strip().endswith("%"):
        try:
            return float(f"{_number(value.strip()[:-1])}e-2")
        except ValueError:
            raise ValueError("must be a share such as 0.1 or 10%") from None
    return _number(value)


def _amount(value: Any) -> Any:
    if isinstance(value, str) and re.fullmatch(_GROUPED % r"\.", value.strip()):
        raise ValueError(f"could be {value.replace('.', '')} or {float(value)!r}; drop the dot, or add a zero")
    return _number(value)


def _whole(value: Any) -> Any:
    value = _amount(value)
    return float(value) if isinstance(value, str) and re.fullmatch(r"[\d.]+e\+?\d{1,2}", value, re.I) else value


def _days(value: Any) -> Any:
    if _word(value) == "all":
        return "all"
    if isinstance(value, bool) or not re.fullmatch(r"[1-9]\d*", str(value).strip()):
        raise ValueError("should be a whole number of at least 1, or all")
    return int(value)


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
#: Takes ``10%`` as well as ``0.1``.
Ratio = Annotated[float, BeforeValidator(_share)]
Share = Annotated[Ratio, Field(ge=0, le=1)]
Efficiency = Annotated[Ratio, Field(gt=0, le=1)]
Rate = Annotated[Ratio, Field(gt=-1, lt=1)]
#: Often in the thousands, where ``10.000`` is ambiguous.
Amount = Annotated[float, BeforeValidator(_amount), Field(ge=0)]
Size = Annotated[Amount, Field(gt=0)]
AirDensity = Annotated[Number, Field(ge=0.3, le=2)]
Whole = Annotated[int, BeforeValidator(_whole)]
Days = Annotated[int | Literal["all"], BeforeValidator(_days)]
ANY_CASE = BeforeValidator(_word)


class Section(BaseModel):
    """A frozen group of settings that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def dotted_keys(cls) -> Iterator[str]:
        for name, field in cls.model_fields.items():
            if isinstance(field.default, Section):
                yield from (f"{name}.{key}" for key in field.default.dotted_keys())
            else:
                yield name


SectionT = TypeVar("SectionT", bound=Section)


def validated(model: type[SectionT], values: Mapping[str, Any], source: str = "") -> SectionT:
    """Build ``model``, or raise one :class:`InputError` that lists every fault."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        known, faults = list(model.dotted_keys()), {}
        for fault in error.errors():
            key = ".".join(str(part) for part in fault["loc"])
            message = fault["msg"].removeprefix("Value error, ").replace("Input should", "should")
            if fault["type"] == "extra_forbidden" and any(isinstance(part, int) for part in fault["loc"]):
                faults[key] = f"unknown key {key!r} in an entry of a list"
            elif fault["type"] == "extra_forbidden":
                given = fault["input"]
                key += f".{next(iter(given))}" if isinstance(given, dict) and given else ""
                faults[key] = f"unknown key {key!r}; {nearest(key, known)}"
            elif fault["type"] == "missing":
                faults[key] = f"{key} is missing"
            elif fault["type"] == "model_type":
                faults[key] = f"{key} is a group of keys, such as {next((k for k in known if key in k), key)}"
            elif isinstance(fault["input"], dict) and fault["type"] == "value_error":
                faults[key] = f"{key}: {message}".removeprefix(": ")
            else:
                if not any(isinstance(part, int) for part in fault["loc"]):  # drop the name of a union's member
                    key = next((name for name in known if f"{key}.".startswith(f"{name}.")), key)
                if fault["type"].startswith("less_than") and message.endswith(" 1"):
                    message += " (shares are written as 0.1 or 10%)"
                faults.setdefault(key, f"{key} = {str(fault['input'])[:60]!r}: {message}")
        raise InputError((f"{source}: " if source else "") + "\n  ".join(faults.values())) from None
