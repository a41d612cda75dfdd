"""Building blocks of validated settings: numbers as people type them, described keys, and errors that name the key."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self, get_args, get_origin

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo

from awehps.conditions import ALWAYS, Condition
from awehps.errors import InputError, nearest

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

# These limits lie far beyond any real study. They keep products and quotients of keys within floating point.
#: No number is larger in size, but for a ``Ceiling``.
LARGEST = 1e15
#: No number that must be above zero is smaller.
SMALLEST = 1e-9
#: No number is closer to zero without being zero. The rounding errors of a swept range pass.
NEAR_ZERO = 1e-30
#: A life or a limit may be this large, since people write a huge number for "no limit".
LARGEST_CEILING = 1e100
MAX_DAYS = 100_000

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
    if isinstance(value, bool) or not re.fullmatch(r"[1-9]\d{0,30}", str(value).strip()):
        raise ValueError("should be a whole number of at least 1, or all")
    return int(value)


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _clear_of_zero(value: float) -> float:
    if 0 < abs(value) < NEAR_ZERO:
        raise ValueError(f"lies within {NEAR_ZERO:g} of zero; write 0, or check its unit")
    return value


_Real = Annotated[float, Field(ge=-LARGEST, le=LARGEST), AfterValidator(_clear_of_zero)]
_Huge = Annotated[float, Field(ge=0, le=LARGEST_CEILING), AfterValidator(_clear_of_zero)]

Number = Annotated[_Real, BeforeValidator(_number)]
Positive = Annotated[Number, Field(ge=SMALLEST)]
NotNegative = Annotated[Number, Field(ge=0)]
#: Takes ``10%`` as well as ``0.1``.
Ratio = Annotated[_Real, BeforeValidator(_share)]
Share = Annotated[Ratio, Field(ge=0, le=1)]
#: A share that leaves something.
Loss = Annotated[Ratio, Field(ge=0, le=0.999_999)]
Efficiency = Annotated[Ratio, Field(ge=1e-6, le=1)]
#: A yearly rate, which is raised to the power of up to a hundred years.
Rate = Annotated[Ratio, Field(ge=-0.9, lt=1)]
#: Often in the thousands, where ``10.000`` is ambiguous.
Amount = Annotated[_Real, BeforeValidator(_amount), Field(ge=0)]
Size = Annotated[Amount, Field(ge=SMALLEST)]
#: A limit, which may be zero or so high that it never binds.
Ceiling = Annotated[_Huge, BeforeValidator(_number)]
PositiveCeiling = Annotated[Ceiling, Field(ge=SMALLEST)]
#: A life in cycles: often in the thousands, and it may be so long that it never ends.
CycleLife = Annotated[_Huge, BeforeValidator(_amount), Field(ge=SMALLEST)]
AirDensity = Annotated[Number, Field(ge=0.3, le=2)]
Whole = Annotated[int, Field(ge=-(10**9), le=10**9), BeforeValidator(_whole)]
Count = Annotated[Whole, Field(ge=1, le=10**6)]
Seed = Annotated[int, Field(ge=0, le=10**40), BeforeValidator(_whole)]
#: The years that a study or a download can name. ERA5 starts in the first, and no other service earlier.
YEARS = range(1940, 2201)
Year = Annotated[Whole, Field(ge=YEARS[0], le=YEARS[-1])]
Days = Annotated[Annotated[int, Field(ge=1, le=MAX_DAYS)] | Literal["all"], BeforeValidator(_days)]
ANY_CASE = BeforeValidator(_word)


@dataclass(frozen=True)
class Caveat:
    """A case in which a key acts, but on less than its user may expect. ``text`` follows the key's name."""

    when: Condition
    text: str


@dataclass(frozen=True)
class About:
    """What stands on a field beside its type and default. :func:`key` explains the parts."""

    meaning: str = ""
    unit: str = ""
    source: str = ""
    unset: str = ""
    when: Condition = ALWAYS
    caveat: Caveat | None = None

    def __call__(self, json_schema: dict[str, Any]) -> None:
        """Add the unit and the source to a JSON schema, as pydantic asks of a field's extra."""
        if self.unit:
            json_schema["unit"] = self.unit
        if self.source:
            json_schema["source"] = self.source


def key(
    default: Any,
    meaning: str,
    *,
    unit: str = "",
    source: str = "",
    unset: str = "",
    when: Condition = ALWAYS,
    caveat: Caveat | None = None,
) -> Any:
    """Declare a key, or a section of keys, as a field of a :class:`Section`.

    Parameters
    ----------
    default : object
        The value if the user gives none; ``...`` if the key is required.
    meaning : str
        What the key does, in Markdown.
    unit : str
        Of a number; ``-`` for a share or a factor.
    source : str
        Where the default comes from. A default that only turns something off has none.
    unset : str
        What stands in for a default of None.
    when : Condition
        Without this the key cannot act, whatever the data. That of a section holds for all its keys.
    caveat : Caveat, optional
        A case in which the key acts on less than its user may expect.
    """
    return Field(default, description=meaning, json_schema_extra=About(meaning, unit, source, unset, when, caveat))


@dataclass(frozen=True)
class Limits:
    """The range of a number. An open end is not itself allowed."""

    low: float
    high: float
    low_open: bool
    high_open: bool

    def text(self) -> str:
        """Say the range.

        >>> Limits(0, 1, low_open=False, high_open=True).text()
        '0 to below 1'
        """
        low = f"above {self.low:g}" if self.low_open else f"{self.low:g}"
        high = f"below {self.high:g}" if self.high_open else f"{self.high:g}"
        return f"{low} to {high}"


def _type_parts(annotation: Any) -> Iterator[Any]:
    """Yield a type, the types within it, and their constraints."""
    yield annotation
    if isinstance(annotation, FieldInfo):
        yield from annotation.metadata
    elif get_origin(annotation) is not Literal:
        for inner in get_args(annotation):
            yield from _type_parts(inner)


@dataclass(frozen=True)
class KeyInfo:
    """All that is declared of one key.

    Parameters
    ----------
    name : str
        The dotted name.
    default : object
        ``...`` if the key is required.
    about : About
        With the conditions of the sections that hold the key.
    parts : tuple
        The key's type, the types within it, and their constraints.
    """

    name: str
    default: Any
    about: About
    parts: tuple[Any, ...]

    def takes(self, kind: type) -> bool:
        """Say whether the key, or an entry of its list, can be of this type."""
        return any(part is kind or get_origin(part) is kind for part in self.parts)

    def _constraints(self, name: str) -> list[float]:
        found = (getattr(part, name, None) for part in self.parts)
        return [value for value in found if value is not None]

    @property
    def words(self) -> tuple[str, ...]:
        """The words that the key takes."""
        return tuple(word for part in self.parts if get_origin(part) is Literal for word in get_args(part))

    @property
    def entry(self) -> "type[Section] | None":
        """The kind of entry, if the key is a list of sections."""
        classes = [part for part in self.parts if isinstance(part, type) and get_origin(part) is None]
        return next((part for part in classes if issubclass(part, Section)), None)

    @property
    def max_length(self) -> float | None:
        """The most entries or characters."""
        return min(self._constraints("max_length"), default=None)

    @property
    def limits(self) -> Limits | None:
        """The range of the key's number, or of each number in a list of any length."""
        lows = self._constraints("ge") + self._constraints("gt")
        highs = self._constraints("le") + self._constraints("lt")
        if not (lows and highs) or (self.takes(tuple) and ... not in self.parts):
            return None
        low = max(lows)
        high = min(highs)
        return Limits(low, high, low in self._constraints("gt"), high in self._constraints("lt"))


class Section(BaseModel):
    """A frozen group of settings that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    #: Further conditions, by name, for keys that the class inherits.
    inherited_when: ClassVar[Mapping[str, Condition]] = {}

    def with_values(self, values: Mapping[str, Any], source: str = "") -> Self:
        """Copy the section with other ``values``, which are checked as in a file. Messages name their ``source``."""
        return validated(type(self), {**dict(self), **values}, source)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """Unpickle. A key that an earlier release did not have takes its default, and a group today's class."""
        super().__setstate__(state)
        for name, field in type(self).model_fields.items():
            value = vars(self).setdefault(name, field.default)
            if isinstance(field.default, Section) and not isinstance(value, type(field.default)):
                vars(self)[name] = type(field.default).model_validate(vars(value))

    @classmethod
    def about(cls, name: str) -> About:
        """Give what is declared on one field."""
        declared = cls.model_fields[name].json_schema_extra
        about = declared if isinstance(declared, About) else About()
        return replace(about, when=about.when & cls.inherited_when.get(name, ALWAYS))

    @classmethod
    def key_infos(cls, prefix: str = "", when: Condition = ALWAYS) -> Iterator[KeyInfo]:
        """Yield every key, with ``prefix`` before its name and ``when`` among its conditions."""
        for name, field in cls.model_fields.items():
            about = cls.about(name)
            condition = when & about.when
            if isinstance(field.default, Section):
                yield from field.default.key_infos(f"{prefix}{name}.", condition)
                continue
            default = ... if field.is_required() else field.default
            parts = (*_type_parts(field.annotation), *field.metadata)
            yield KeyInfo(prefix + name, default, replace(about, when=condition), parts)

    @classmethod
    def dotted_keys(cls) -> Iterator[str]:
        """Yield the dotted name of every key."""
        for name, field in cls.model_fields.items():
            if isinstance(field.default, Section):
                yield from (f"{name}.{inner}" for inner in field.default.dotted_keys())
            else:
                yield name


def like(section: type[Section], name: str, default: Any, **changes: Any) -> Any:
    """Declare a key as ``section`` does, but with another default, and any ``changes`` to :func:`key`'s arguments."""
    about = replace(section.about(name), **changes)
    return Field(default, description=about.meaning, json_schema_extra=about)


_OUT_OF_RANGE = ("greater_than", "greater_than_equal", "less_than", "less_than_equal", "int_parsing_size")
_KNOWN_KEYS: dict[type[Section], dict[str, KeyInfo]] = {}


def known_keys(model: type[Section]) -> Mapping[str, KeyInfo]:
    """Give the keys of a section by dotted name."""
    if model not in _KNOWN_KEYS:
        _KNOWN_KEYS[model] = {info.name: info for info in model.key_infos()}
    return _KNOWN_KEYS[model]


def _key_at(location: tuple[int | str, ...], known: Mapping[str, KeyInfo]) -> tuple[str, KeyInfo | None]:
    """Find the key at which pydantic saw a fault. Its location may end in the name of a union's member."""
    path = ".".join(map(str, location))
    info = next((info for name, info in known.items() if f"{path}.".startswith(f"{name}.")), None)
    if info is None:
        return path, None
    if not any(isinstance(part, int) for part in location):
        return info.name, info
    if info.entry:
        return path, known_keys(info.entry).get(str(location[-1]))
    return path, info


def _explained(fault: "ErrorDetails", known: Mapping[str, KeyInfo]) -> tuple[str, str]:
    """Turn one of pydantic's faults into the key that it concerns, and a message."""
    path = ".".join(map(str, fault["loc"]))
    kind = fault["type"]
    given = fault["input"]
    message = fault["msg"].removeprefix("Value error, ").replace("Input should", "should")

    if kind == "extra_forbidden" and any(isinstance(part, int) for part in fault["loc"]):
        return path, f"unknown key {path!r} in an entry of a list"
    if kind == "extra_forbidden":
        if isinstance(given, dict) and given:
            path += f".{next(iter(given))}"
        return path, f"unknown key {path!r}; {nearest(path, known)}"
    if kind == "missing":
        return path, f"{path} is missing"
    if kind == "model_type":
        example = next((name for name in known if path in name), path)
        return path, f"{path} is a group of keys, such as {example}"
    if kind == "value_error" and isinstance(given, dict):  # a check across the keys of a section
        return path, f"{path}: {message}".removeprefix(": ")

    name, info = _key_at(fault["loc"], known)
    if kind in _OUT_OF_RANGE and info and info.limits:
        unit = "" if info.about.unit in ("", "-") else f" {info.about.unit}"
        message = f"its limits are {info.limits.text()}{unit}; give a value within them"
        if kind.startswith("less_than") and 0.99 < info.limits.high <= 1:
            message += " (shares are written as 0.1 or 10%)"
    if kind == "too_long":
        return name, f"{name}: the limit is {fault['ctx']['max_length']:,} entries; give fewer"
    return name, f"{name} = {str(given)[:60]!r}: {message}"


def validated[SectionT: Section](model: type[SectionT], values: Mapping[str, Any], source: str = "") -> SectionT:
    """Build ``model``, or raise one :class:`InputError` that lists every fault and names their ``source``."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        messages: dict[str, str] = {}
        for fault in error.errors():
            name, message = _explained(fault, known_keys(model))
            messages.setdefault(name, message)
        prefix = f"{source}: " if source else ""
        raise InputError(prefix + "\n  ".join(messages.values())) from None
