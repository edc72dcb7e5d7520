"""What each row of a table of catches says of its site: where and when it was, its size, status and design."""

import numpy as np
import pandas as pd

from crithab.messages import Notes
from crithab.project import ChannelUnits
from crithab.readers.catches.columns import Columns
from crithab.readers.catches.counts import says
from crithab.readers.channel_units import KINDS
from crithab.readers.tables.columns import as_text, is_missing, name_in_file, numbers, refuse
from crithab.readers.tables.coordinates import degrees_or_numbers
from crithab.readers.tables.dates import read_dates
from crithab.readers.units import lengths_m, square_metres_in

SAMPLED, NO_ACCESS, DRY, NOT_HABITAT = "sampled", "no access", "dry", "not habitat"

_UNITS = {code: kind for kind in KINDS for code in ChannelUnits.model_fields[kind].default}
_STATUS_WORDS = {
    SAMPLED: r"sampled|fished|done|complete|completed|ok",
    NO_ACCESS: r"no[ _-]access|(?:access )?denied|inaccessible|not (?:sampled|visited|fished)|unsafe|too deep|missed",
    DRY: r"dry|dried up|dewatered|no water",
    NOT_HABITAT: r"(?:not|non|no)[ _-](?:habitat|target)|unsuitable",
}


def read_sites(columns: Columns, notes: Notes) -> pd.DataFrame:
    names = ("site_id", "stream", "stratum", "reach_id", "design", "date", "effort_unit")
    sites = pd.DataFrame({name: as_text(columns[name]) for name in names})
    sites["channel_unit"] = as_text(columns["channel_unit"]).str.casefold().replace(_UNITS)
    sites["longitude"], sites["latitude"] = _degrees(columns["longitude"], columns["latitude"], notes)
    sites["year"] = _years(columns["year"]).fillna(_years(columns["date"]))

    area = columns["area_m2"]
    area_m2 = numbers(area, least=0, most=1e8) * square_metres_in(name_in_file(area))
    sites["length_m"], width_m = (lengths_m(columns[name], notes, most_m=1e8) for name in ("length_m", "width_m"))
    sites["site_area_m2"] = area_m2.fillna(sites.length_m * width_m)
    for name in ("frame_m", "frame_m2", "planned_length_m", "planned_area_m2"):
        sites[name] = numbers(columns[name], least=0)
    sites["effort"] = _effort(columns)
    sites["is_spare"] = as_text(columns["use"]).str.casefold().eq("spare").fillna(False).astype(bool)
    sites["status"] = _statuses(columns, width_m == 0)
    return sites


def design_weights(columns: Columns, site: pd.Series, catch: pd.Series, notes: Notes) -> pd.Series:
    """Each site's design weight.

    Blank if the column is the weight of the fish: it differs within a site, or is empty wherever none was caught.
    """
    if columns.is_given("weight") or any(map(columns.has, ("use", "design"))):
        return numbers(columns["weight"], least=0)
    none, name = pd.Series(np.nan, site.index), columns.name_of("weight")
    if not name or (columns.has("lengths_mm") and not columns.name_of("catch")):
        return none
    text = as_text(columns.table[name])
    is_weightless = (is_missing(text) | text.eq("0").fillna(False))[catch == 0]
    if (text.groupby(site).nunique() > 1).any() or (len(is_weightless) and is_weightless.all()):
        return none
    if (text.groupby([as_text(columns[key]) for key in ("stream", "stratum")], dropna=False).nunique() > 1).any():
        advice = 'If it is that of the fish, rename it. If not, set columns = { weight = "' + name + '" }.'
        notes.warn("weights in doubt", f"{name} is taken as each site's design weight. {advice}")
    return numbers(columns["weight"], least=0)


def _effort(columns: Columns) -> pd.Series:
    """Where each pass has a column of effort, their sum."""
    names = [] if columns.is_given("effort") else columns.series("effort")
    columns.use(names)
    each = [columns.table[name] for name in names] or [columns["effort"]]
    return pd.concat([numbers(own, least=0) for own in each], axis=1).sum(axis=1, min_count=1)


def _statuses(columns: Columns, has_no_width: pd.Series) -> pd.Series:
    """Null where nothing says. A column of that name which has none of our words is about something else."""

    def meanings(values: pd.Series) -> pd.Series:
        status = pd.Series(None, values.index, object)
        for own, pattern in _STATUS_WORDS.items():
            status[says(values, pattern)] = own
        return status

    status = pd.Series(None, columns.table.index, object)
    if (name := columns.name_of("status")) and (status := meanings(columns.table[name])).notna().any():
        advice = "It should be sampled, no access, dry or not habitat."
        refuse(columns["status"], status.isna() & ~is_missing(columns["status"]), advice)
    if name := columns.name_of("notes"):
        status = status.where(status.notna(), meanings(columns.table[name]))
    return status.mask(status.isna() & has_no_width, DRY)


def _years(values: pd.Series) -> pd.Series:
    """A survey may be dated ahead, and day and month in either order give the same year."""
    in_full = values.astype("string").str.extract(r"(?<![\d.])((?:19|20)\d\d)(?!\d)")[0].astype(float)
    return in_full.fillna(read_dates(values, "day-first").last.dt.year.astype(float))


def _degrees(longitudes: pd.Series, latitudes: pd.Series, notes: Notes) -> tuple[pd.Series, pd.Series]:
    x, y = map(degrees_or_numbers, (longitudes, latitudes))
    refuse(longitudes, abs(x) > 360, "It should be in degrees.")
    if (abs(y) > 90).any() and not (abs(x) > 90).any():
        notes.warn("swapped axes", "Latitude and longitude are swapped in the catches, and have been put right.")
        return y, x
    refuse(latitudes, abs(y) > 90, "It should be from -90 to 90.")
    return x, y
