"""What is known of a provider's tables beyond what they say themselves. It yields to whatever the user states."""

import re
from dataclasses import dataclass, replace

from awehps.inputs.table import Table


@dataclass(frozen=True)
class Layout:
    """A provider's habits.

    Attributes
    ----------
    name : str
    titles : str
        A pattern by which its header is known, with tabs between the titles.
    timezone : str or None
        Its clock, where neither the stamps nor the time's title give one.
    timezone_since : int
        The first year for which that holds.
    date_order, stamp : str or None
        As the options of those names.
    wrong_offsets : bool
        Whether stray UTC offsets occur while the wall clock is right.
    unit : str
        The unit, with any currency, of a column whose title has none.
    zone : str or None
        The bidding zone to read, of several, if the user names none.
    meanings : tuple of (str, str)
        A pattern for a title that says too little, and words to add to it.
    """

    name: str
    titles: str = ""
    timezone: str | None = None
    date_order: str | None = None
    wrong_offsets: bool = False
    stamp: str | None = None
    unit: str = ""
    zone: str | None = None
    timezone_since: int = 0
    meanings: tuple[tuple[str, str], ...] = ()

    def explained(self, table: Table) -> Table:
        """Return the table with the meanings added to its titles."""
        if not self.meanings:
            return table
        header = list(table.header)
        for pattern, meaning in self.meanings:
            for column in table.find(f"^({pattern})$"):
                header[column] = f"{table.header[column]}: {meaning}"
        return replace(table, header=tuple(header), bare_header=table.bare_header or table.header)


ANY_TABLE = Layout("table")


def recognise(table: Table, layouts: tuple[Layout, ...]) -> Layout:
    """Return the first layout whose titles the table has, or else the general one."""
    headers = ["\t".join(header) for header in (table.header, table.bare_header)]
    known = (layout for layout in layouts if any(re.search(layout.titles, titles, re.I) for titles in headers))
    return next(known, ANY_TABLE)


def all_of(*titles: str) -> str:
    """Write the pattern of a header that has each of these titles, in any order."""
    within_one_title = (title.replace(".*", r"[^\t]*") for title in titles)
    return "^" + "".join(rf"(?=(.*\t)?({title})(\t|$))" for title in within_one_title)
