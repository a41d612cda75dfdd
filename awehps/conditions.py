"""Conditions under which a key can act.

A condition is data. It can be tested on a study, and it can say itself in words, so a key's warning and its line in
the docs come from one declaration. Combine conditions with ``&`` and ``|``.

>>> rolling = Is("dispatch.strategy", "rolling")
>>> (rolling & Unset("forecast.wind_file") | InChapter("dispatch")).text()
'dispatch.strategy is rolling and forecast.wind_file is not set, or the chapter dispatch is run'
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Context:
    """What is being computed.

    Parameters
    ----------
    value : callable
        Gives the study's value of a dotted key.
    chapters, scenarios : collection of str
        Names of the chapters and the scenarios that are run.
    """

    value: Callable[[str], Any]
    chapters: Collection[str]
    scenarios: Collection[str]


def listed(names: Sequence[str], joint: str = "or") -> str:
    """Join names as in a sentence.

    >>> listed(["a", "b", "c"])
    'a, b or c'
    """
    if len(names) == 1:
        return names[0]
    return f"{', '.join(names[:-1])} {joint} {names[-1]}"


class Condition(ABC):
    """Something that is true or false of a study, and of what is run with it."""

    @abstractmethod
    def holds(self, context: Context) -> bool:
        """Test the condition."""

    @abstractmethod
    def text(self) -> str:
        """Say the condition as a clause that follows "if"."""

    def unmet(self, context: Context) -> "Condition":
        """Leave out the parts of a failed condition that already hold."""
        return self

    def __and__(self, other: "Condition") -> "Condition":
        return AllOf(self, other)

    def __or__(self, other: "Condition") -> "Condition":
        return AnyOf(self, other)


class Is(Condition):
    """A key has one of these values."""

    def __init__(self, key: str, *values: str | float | bool) -> None:
        self.key = key
        self.values = values

    def holds(self, context: Context) -> bool:
        """Test the condition."""
        return context.value(self.key) in self.values

    def text(self) -> str:
        """Say the condition."""
        return f"{self.key} is {listed([str(value).lower() for value in self.values])}"


class IsNot(Condition):
    """A key has any value but this one."""

    def __init__(self, key: str, value: str | float) -> None:
        self.key = key
        self.value = value

    def holds(self, context: Context) -> bool:
        """Test the condition."""
        return bool(context.value(self.key) != self.value)

    def text(self) -> str:
        """Say the condition."""
        return f"{self.key} is not {self.value}"


class Above(Condition):
    """A key, which always has a number, exceeds a threshold."""

    def __init__(self, key: str, threshold: float) -> None:
        self.key = key
        self.threshold = threshold

    def holds(self, context: Context) -> bool:
        """Test the condition."""
        return bool(context.value(self.key) > self.threshold)

    def text(self) -> str:
        """Say the condition."""
        return f"{self.key} is above {self.threshold:g}"


class Given(Condition):
    """An optional key has a value, or a list has entries."""

    def __init__(self, key: str) -> None:
        self.key = key

    def holds(self, context: Context) -> bool:
        """Test the condition."""
        return context.value(self.key) not in (None, ())

    def text(self) -> str:
        """Say the condition."""
        return f"{self.key} is set"


class Unset(Condition):
    """An optional key has no value."""

    def __init__(self, key: str) -> None:
        self.key = key

    def holds(self, context: Context) -> bool:
        """Test the condition."""
        return context.value(self.key) is None

    def text(self) -> str:
        """Say the condition."""
        return f"{self.key} is not set"


class InChapter(Condition):
    """One of these chapters is run."""

    def __init__(self, *names: str) -> None:
        self.names = names

    def holds(self, context: Context) -> bool:
        """Test the condition."""
        return any(name in context.chapters for name in self.names)

    def text(self) -> str:
        """Say the condition."""
        return f"the chapter {listed(self.names)} is run"


class InScenario(Condition):
    """One of these scenarios is run."""

    def __init__(self, *names: str) -> None:
        self.names = names

    def holds(self, context: Context) -> bool:
        """Test the condition."""
        return any(name in context.scenarios for name in self.names)

    def text(self) -> str:
        """Say the condition."""
        return f"the scenario {listed(self.names)} is run"


class Said(Condition):
    """A condition with words of its own, where its parts would be too many to read."""

    def __init__(self, words: str, condition: Condition) -> None:
        self.words = words
        self.condition = condition

    def holds(self, context: Context) -> bool:
        """Test the condition."""
        return self.condition.holds(context)

    def text(self) -> str:
        """Say the condition."""
        return self.words


class AllOf(Condition):
    """Every part holds. With no parts, that is always so."""

    def __init__(self, *parts: Condition) -> None:
        self.parts: list[Condition] = []
        for part in parts:
            self.parts += part.parts if isinstance(part, AllOf) else [part]

    def holds(self, context: Context) -> bool:
        """Test the condition."""
        return all(part.holds(context) for part in self.parts)

    def text(self) -> str:
        """Say the condition."""
        if len(self.parts) == 1:
            return self.parts[0].text()
        return " and ".join(f"({part.text()})" if isinstance(part, AnyOf) else part.text() for part in self.parts)

    def unmet(self, context: Context) -> Condition:
        """Leave out what already holds."""
        return AllOf(*(part.unmet(context) for part in self.parts if not part.holds(context)))


class AnyOf(Condition):
    """At least one part holds."""

    def __init__(self, *parts: Condition) -> None:
        self.parts: list[Condition] = []
        for part in parts:
            self.parts += part.parts if isinstance(part, AnyOf) else [part]

    def holds(self, context: Context) -> bool:
        """Test the condition."""
        return any(part.holds(context) for part in self.parts)

    def text(self) -> str:
        """Say the condition."""
        return ", or ".join(part.text() for part in self.parts)

    def unmet(self, context: Context) -> Condition:
        """Leave out what already holds."""
        return AnyOf(*(part.unmet(context) for part in self.parts))


ALWAYS = AllOf()
