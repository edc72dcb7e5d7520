"""The rows of a table that sum up its other rows."""

import re

import numpy as np
import pandas as pd

from crithab.geometry import Floats, Indices, Mask

_SUM = r"(?:.* )?(?:grand|sub-?|sous-)?(?:totals?|totaux)(?: g[ée]n[ée]ral)?|sum|somme"
_TOTAL = rf"(?:{_SUM}|mean|average|avg|moyenne)[:. ]*"
_STATISTIC = r"(?:min|max|minimum|maximum|median|sd|se|stdev|count)[:. ]*"  # a name too, unless it follows a total
_AMOUNT = re.compile(r"-?\d{1,12}(?:[.,]\d+)?")
_MOST_ROWS = 5_000  # a longer table is an instrument's log, to which no one adds subtotals
_LONGEST_RUN = 200  # rows above a subtotal


def labelled_totals(body: pd.DataFrame) -> pd.Series:
    """Whether each row begins with a label such as "Total" or "Mill Creek total"."""
    label = body.iloc[:, 0]
    for at in body.columns[1:]:
        if not (is_blank := label == "").any():
            break
        label = label.mask(is_blank, body[at])
    is_total = label.str.fullmatch(_TOTAL, case=False).astype(bool)
    if not is_total.any() or is_total.all():
        return is_total & False
    return is_total | (label.str.fullmatch(_STATISTIC, case=False).astype(bool) & (is_total.cumsum() > 0))


def summed_rows(body: pd.DataFrame) -> Mask:
    """Whether each row's numbers add up other rows', in too many columns for chance, whatever its label.

    Three columns are enough. Two will do in a row that says "total", or in a last or first row unlike the others.
    """
    found = np.zeros(len(body), bool)
    if not 2 < len(body) <= _MOST_ROWS:
        return found
    cells = body.to_numpy(object)
    values = np.array([[_value(cell) for cell in row] for row in cells])
    says_total = np.array([bool(re.search(r"(?i)\b(?:sub)?totals?\b", " ".join(row[:3]))) for row in cells])
    says_total &= says_total.mean() <= 0.5
    outgrows = np.r_[False, (values[1:] > values[:-1]).sum(axis=1) > 2]
    for at in np.flatnonzero(says_total | outgrows).tolist():
        sums = _summed_columns(values[at], values[:at][~found[:at]][::-1][:_LONGEST_RUN])
        found[at] = (sums > 1).any() if says_total[at] else (sums[2:] > 2).any()
    for at in (len(body) - 1, 0):
        others = ~found & (np.arange(len(body)) != at)
        if others.sum() > 2:
            least = 2 if _is_unlike(cells[at], cells[others]) else 3
            found[at] |= _summed_columns(values[at], values[others])[-1] >= least
    return found


def _is_unlike(row: np.ndarray, others: np.ndarray) -> bool:
    """Whether none of a row's words is of a form that its column holds, as "S9" is among "S1" and "S2"."""

    def form(cell: str) -> str:
        return re.sub(r"\d+", "0", cell)

    words = [(at, cell) for at, cell in enumerate(row) if cell and np.isnan(_value(cell))]
    return not any(form(word) in map(form, others[:, at]) for at, word in words)


def _value(cell: str) -> float:
    return float(cell.replace(",", ".")) if _AMOUNT.fullmatch(cell) else np.nan


def _summed_columns(row: Floats, others: Floats) -> Indices:
    """For the first 1, 2, 3… of `others`, how many of a row's numbers are the sums of their columns.

    It is 0 wherever any of the row's numbers is neither a sum nor a mean.
    """
    sums = np.nancumsum(others, axis=0)
    means = sums / np.arange(1, len(sums) + 1)[:, None]
    is_sum, is_mean = np.isclose(row, sums), np.isclose(row, means, rtol=0, atol=0.05)
    is_telling = is_sum & (np.cumsum(others > 0, axis=0) > 1)
    return np.asarray(is_telling.sum(axis=1) * (is_sum | is_mean | np.isnan(row)).all(axis=1))
