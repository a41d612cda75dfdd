"""The currency of prices: what a file says of it, and what the user does."""

import re

from awehps.errors import InputError
from awehps.inputs.guards import Column
from awehps.inputs.quantity import word
from awehps.inputs.table import Table

EURO = "EUR"
#: Where nothing names the currency.
UNSTATED = ""
_CODES = "eur|gbp|pln|bgn|uah|chf|dkk|nok|sek|isk|czk|huf|rsd|mkd|mdl|usd|aud|nzd|jpy|brl|inr|cny|zar|mxn"
#: These are also words, and count only where a unit or a title would have them.
_WORDLIKE_CODES = "ron|try|gel|cad"
#: A code may be glued to its neighbours, as in ``SpotPriceDKK`` or ``EURMWh``.
_CODE = re.compile(
    r"(?:(?<![a-z])|(?<=price)|(?<=preis)|(?<=prijs)|(?<=pris)|(?<=spot))"
    rf"(?:({_CODES})(?=$|[^a-z]|os?\b|cent|per|[mk]wh)|({_WORDLIKE_CODES})(?=$| ?[/_)\]]| per))"
)
#: Signs and names that do not always tell the country.
_SIGNS = {
    "€": EURO,
    "£|pence|(?<![a-z])p/kwh": "GBP",
    r"\$": "dollars",
    word("zł|zl"): "PLN",
    word("kr|øre|öre"): "kroner",
}
#: Any other name in the place of a currency, as in ``[Kč/MWh]``. Cents, and the ``E`` of euros, tell none.
_BEFORE_ENERGY = re.compile(
    r"[\[(] ?(?!(?:e|c|cts?|cents?|snt|price|per|[kmg]?[gt]|[kmg]?wh?)\W)([^\W\d_]{1,8}|[¥₺₴₹])\.? ?/ ?[mk]wh"
)


def currency_in(text: str) -> str | None:
    """Find the currency that a text names.

    >>> currency_in("SpotPriceDKK"), currency_in("Price [€/MWh]"), currency_in("[Lei/MWh]"), currency_in("country")
    ('DKK', 'EUR', 'Lei', None)
    """
    text = text.lower()
    if found := _CODE.search(text):
        return (found[1] or found[2]).upper()
    sign = next((name for pattern, name in _SIGNS.items() if re.search(pattern, text)), None)
    other = _BEFORE_ENERGY.search(text)
    return sign or (other[1].capitalize() if other else None)


def currency_of(column: Column, *, user_has_a_rate: bool = False) -> str:
    """Find the currency of a column: in what the file states of it, else in its heading, else the provider's.

    Euros that are only implied yield to a user who gives an exchange rate.
    """
    stated = next(filter(None, map(currency_in, column.stated)), None)
    in_heading = set(filter(None, map(currency_in, column.implied)))
    if len(in_heading) > 1:
        in_heading = {" or ".join(sorted(in_heading))}
    implied = next(iter(in_heading), None) or currency_in(column.usual) or UNSTATED
    return stated or (UNSTATED if implied == EURO and user_has_a_rate else implied)


def currencies_by_row(table: Table, otherwise: str) -> list[str] | None:
    """Read a table's column of currencies, if it has one."""
    for column in table.find(r"^currency([ ._](code|unit)([ ._]name)?)?$"):
        cells = table.cells(column)
        codes = {cell: cell.upper().replace("€", EURO) or otherwise for cell in dict.fromkeys(cells)}
        for cell, code in codes.items():
            if cell and not re.fullmatch("[A-Z]{3}", code):
                problem = f"{cell[:40]!r} is not a currency code such as EUR; correct it"
                raise InputError(f"{table.where(cells.index(cell))}: {problem}")
        return [codes[cell] for cell in cells]
    return None


def require_euros(table: Table, column: Column, what: str) -> None:
    """Refuse prices in another currency, where no key gives an exchange rate."""
    currency = currency_of(column)
    for found in {currency, *(currencies_by_row(table, currency) or ())} - {EURO, UNSTATED}:
        raise InputError(f"{table.name}: {what} must be in EUR, but {column.title!r} is in {found}; convert them")
