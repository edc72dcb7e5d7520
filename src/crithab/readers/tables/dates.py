"""Dates in any spelling. Each is read as a span of days, since "1998" and "June 2004" are dates too."""

import calendar
import re
import unicodedata
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from crithab.project import DateFormat
from crithab.readers.tables.columns import as_text, is_missing

Span = tuple[date, date]

_PLAIN = "plain"  # the reading of a date that has only one
_EARLIEST_YEAR = 1700
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
_EPOCHS = {"excel": date(1899, 12, 30), "days-since-1970": date(1970, 1, 1)}
_MONTHS = "jan|feb fev|mar|apr avr|may mai|jun juin|jul juil|aug aou|sep|oct|nov|dec"
_MONTH_OF = {start: number for number, starts in enumerate(_MONTHS.split("|"), 1) for start in starts.split()}
_NO_DATE = (
    r"[-0/.]*|-?9{3,}(?:\.0)?|9999\D.*|1899\D12\D3[01]|12/3[01]/1899|1900\D01\D0[01]|0?1/0?1/1900"  # placeholders
)
_DASH = r"[\u2010-\u2015\u2212]"
_TIME = r"(?:T|\s+|^)\d{1,2}[:h]\d\d[\d:.]*\s*(?:[AaPp]\.?[Mm]\.?)?\s*(?:Z|[A-Z]{3,4}|[-+]\d\d:?\d*)?|(?<=\d)T\d+Z?$"


class Dates(NamedTuple):
    """The first and last day that each row could be, or NaT.

    Those that `are_ambiguous` span several readings, which are `formats`.
    """

    first: pd.Series
    last: pd.Series
    are_ambiguous: pd.Series
    are_unreadable: pd.Series
    formats: list[str]


def read_dates(values: pd.Series, given: DateFormat | None = None) -> Dates:
    """A reading that fails for any of a column's dates is dropped for all that are like it.

    >>> read_dates(pd.Series(["03/04/2019", "25/04/2019", "8-Aug-23"])).first.astype(str).tolist()
    ['2019-04-03', '2019-04-25', '2023-08-08']
    """
    which, texts = pd.factorize(values.astype("string").str.replace(_TIME, "", regex=True).fillna(""))
    is_blank = is_missing(pd.Series(texts)).to_numpy() | texts.str.fullmatch(_NO_DATE).to_numpy(bool)
    readings = [{} if blank else _readings(text) for text, blank in zip(texts, is_blank, strict=True)]
    _keep_viable(readings, {*_ORDERS}, given)
    years = [own for own in readings if "year" in own]
    counts = [own for own in readings if "year" not in own and _EPOCHS.keys() & own.keys()]
    _keep_viable(counts, {*_EPOCHS}, given)
    # Among a spreadsheet's counts of days, 1998 is a year that someone typed. Among days since 1970 it may not be.
    may_be_days = any("days-since-1970" in own for own in counts)
    kept = {given} if given == "days-since-1970" else {"year", "days-since-1970"} if may_be_days else {"year"}
    for own in years:
        for name in own.keys() - kept:
            del own[name]

    def by_row(found: list[object], kind: str) -> pd.Series:
        return pd.Series(np.array(found, kind)[which], values.index)

    return Dates(
        by_row([min((first for first, _ in own.values()), default=None) for own in readings], "datetime64[s]"),
        by_row([max((last for _, last in own.values()), default=None) for own in readings], "datetime64[s]"),
        by_row([len(set(own.values())) > 1 for own in readings], "bool"),
        by_row([not own and not blank for own, blank in zip(readings, is_blank, strict=True)], "bool"),
        [name for name in (*_ORDERS, *_EPOCHS) if any(name in own and len(own) > 1 for own in readings)],
    )


def read_years(values: pd.Series) -> Dates:
    """A column of years, which may have two digits."""
    text = as_text(values).str.replace(r"^\d\d$", lambda digits: str(_full_year(digits[0])), regex=True)
    return read_dates(text.mask(text.str.fullmatch(r"\d{1,3}").fillna(False)))


def _keep_viable(readings: list[dict[str, Span]], family: set[str], given: str | None) -> None:
    """Of a family of readings, keep the one given, or those that suit every date."""
    members = [own for own in readings if family & own.keys()]
    viable = family & {given} or family.intersection(*members)
    for own in members:
        for name in own.keys() - viable if viable & own.keys() else ():
            del own[name]


def _readings(text: str) -> dict[str, Span]:
    """The span of days that some text could mean, by the name of each format that it fits."""
    text = re.sub(_DASH, "-", text)  # or it would be dropped with the accents, and two numbers would become one
    text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().casefold().strip(" '")
    if re.fullmatch(r"-?\d+(?:[.,]\d+)?", text):
        return _of_number(re.split("[.,]", text)[0])
    if bound := re.fullmatch(r"(before|prior to|pre|avant|<|(after|since|post|apres|>))[- ]*(\d{4})", text):
        year, is_after = int(bound[3]), bool(bound[2])
        first, last = (_span(year), _span(date.today().year)) if is_after else (_span(_EARLIEST_YEAR), _span(year - 1))
        return {_PLAIN: (first[0], last[1])} if first and last else {}
    if (run := re.fullmatch(r"(\d\d)\d\d[-/](\d\d)", text)) and int(run[2]) > 12:  # as in 1998-99
        text = f"{text[:4]} to {run[1]}{run[2]}"
    numbers, years = re.findall(r"\d+", text), [int(year) for year in re.findall(r"(?<!\d)\d{4}(?!\d)", text)]
    months = [month for word in re.findall("[a-z]+", text) if (month := _month(word))]
    found: dict[str, Span | None] = {}
    if len(years) > 1:  # from one date to another
        ends = [_readings(own).get(_PLAIN) for own in text.split("/")] if text.count("/") == 1 else []
        spans = [own for own in ends if own] if len(ends) == 2 and all(ends) else [_span(year) for year in years]
        found[_PLAIN] = (min(spans)[0], max(spans)[1]) if all(spans) else None  # type: ignore[type-var, index]
    elif len(months) == 1 and 1 <= len(numbers) <= 2 and (years or len(numbers) == 2):
        digits = max(reversed(numbers), key=lambda number: (len(number) == 4, int(number) > 31))
        numbers.remove(digits)
        found[_PLAIN] = _span(_full_year(digits), months[0], *map(int, numbers))
    elif len(numbers) == 3 and not months:
        for name, (year_at, month_at, day_at) in _ORDERS.items():
            is_iso = name == "year-first" and len(numbers[0]) == 4
            if len(numbers[year_at]) in (2, 4):
                span = _span(_full_year(numbers[year_at]), int(numbers[month_at]), int(numbers[day_at]))
                found[_PLAIN if is_iso else name] = span
    elif years and len(numbers) == 2 and not months:
        found[_PLAIN] = _span(years[0], int(min(numbers, key=len)))
    if len(years) == 1 and not any(found.values()):
        found[_PLAIN] = _span(years[0])
        if re.search(r"\d0'?s\b", text) and (start := found[_PLAIN]):  # a decade
            found[_PLAIN] = start[0], date(years[0] + 9, 12, 31)
    return {name: span for name, span in found.items() if span}


def _of_number(digits: str) -> dict[str, Span]:
    """A year, a date with no separators, or a count of days, seconds or milliseconds."""
    if len(digits) > 14:
        return {}
    number = int(digits)
    if len(digits) in (6, 8, 14) and (span := _span(int(digits[:4]), int(digits[4:6]), int(digits[6:8] or 0))):
        return {_PLAIN: span}
    if len(digits) == 8 and number > 0:
        return _readings(f"{digits[:2]}/{digits[2:4]}/{digits[4:]}")
    counts = {name: (start, number) for name, start in _EPOCHS.items()}
    if abs(number) >= 10**8:
        counts = {_PLAIN: (_EPOCHS["days-since-1970"], number // (86_400_000 if abs(number) > 10**10 else 86_400))}
    found = {"year": _span(number)}
    for name, (start, days) in counts.items():
        with suppress(OverflowError):
            day = start + timedelta(days)
            found[name] = _span(day.year, day.month, day.day)
    return {name: span for name, span in found.items() if span}


def _month(word: str) -> int | None:
    return _MONTH_OF.get(word[:4]) or (None if word == "mardi" else _MONTH_OF.get(word[:3]))


def _full_year(digits: str) -> int:
    """Two digits are the latest such year that has begun."""
    if len(digits) != 2:
        return int(digits)
    return int(digits) + (2000 if 2000 + int(digits) <= date.today().year else 1900)


def _span(year: int, month: int = 0, day: int = 0) -> Span | None:
    """None if there is no such day, or it is yet to come. A month or day of 0 is not known."""
    if not _EARLIEST_YEAR <= year <= date.today().year:
        return None
    with suppress(ValueError, OverflowError):
        last = date(year, month or 12, day or calendar.monthrange(year, month or 12)[1])
        return date(year, month or 1, day or 1), last
    return None
