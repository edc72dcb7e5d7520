"""Which reaches are critical and why, and the layer that says so."""

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from crithab.notes import Notes
from crithab.phrasing import count, length, listing, number
from crithab.pipeline.stream_reaches import MeasuredStreams, reach_mean
from crithab.project import Project
from crithab.schema import LAYERS
from crithab.stream.network import best_of

_PLACES = {
    "stream": "part of the waterbody",
    "inflow": "flows into the lake",
    "outlet": "within {} of the lake, down its outlet",
    "above barrier": "above a barrier",
    "below barrier": "below a barrier",
    "beyond outlet": "more than {} down the outlet",
    "apart": "does not flow into or out of the lake",
}
_OCCUPANCY = {"present": "occupied", "former": "formerly occupied", "absent": "not occupied"}


def reach_table(project: Project, streams: MeasuredStreams, notes: Notes) -> pd.DataFrame:
    """The declared fields, with a row for each reach in the order of their numbers."""
    network, studied = streams.network, streams.is_studied
    area_m2 = np.full(len(network), np.nan)
    area_m2[studied] = shapely.area(streams.water(studied))
    edges = network.edges.assign(length_m=network.length_m, area_m2=area_m2, riffle_m2=area_m2 * network.edges.riffle)
    reaches = edges.groupby("reach")
    main = edges.iloc[
        best_of(edges.reach.to_numpy(), (edges.width_source == "default").to_numpy(), network.length_m)
    ].set_index("reach")
    table = main[["reach_id", "role", "width_source"]].assign(
        length_m=reaches.length_m.sum(),
        upstream_length_m=reaches.upstream_m.max().where(reaches.directed.all()),
        stream_order=reaches.order.max().where(reaches.directed.all()),
        width_m=reach_mean(network, "width_m"),
        area_m2=reaches.area_m2.sum(min_count=1),
        riffle_percent=(100 * reach_mean(network, "riffle", edges.surveyed)).round(6),
        riffle_area_m2=reaches.riffle_m2.sum(min_count=1),
        occupancy=edges.occupancy.to_numpy(object)[_best_occupancy(edges)],
    )
    if project.streams and project.streams.has_riffles:
        table["surveyed_percent"] = 100 * reach_mean(network.assign(known=edges.surveyed > 0), "known")
    if project.rule == "reach":
        return table.assign(**_by_riffles(project, table, notes))
    if project.rule == "footprint" and table.riffle_percent.notna().any():
        # The footprints will decide. Until then, these are the reaches whose riffles may set the target.
        return table.assign(**_by_riffles(project, table, Notes()))
    outlet = length(project.delineation.outlet_length_m)
    if project.lake and project.rule != "footprint" and (table.role == "outlet").any():
        _report_outlet(project, streams, notes)
    reasons = {place: text.format(outlet) for place, text in _PLACES.items()}
    return table.assign(critical=main.place.isin(["stream", "inflow", "outlet"]), reason=main.place.map(reasons))


def reach_layer(
    project: Project, table: pd.DataFrame, streams: MeasuredStreams, crs: CRS, notes: Notes
) -> pd.DataFrame:
    network, target = streams.network, project.species.target if project.species else None
    reach, feature = network.edges.reach.to_numpy(), network.edges.feature.to_numpy()
    if target and target.adults_per_riffle_m2:
        table = table.assign(target_adults=target.adults_per_riffle_m2 * table.riffle_area_m2.where(table.critical))
    order = np.argsort(reach, kind="stable")
    lines = shapely.multilinestrings(network.lines[order], indices=reach[order])
    several = shapely.get_num_geometries(lines) > 1
    parts, owner = shapely.get_parts(shapely.line_merge(lines[several], directed=True), return_index=True)
    if several.any():
        lines[several] = shapely.multilinestrings(parts, indices=owner)
    layer = LAYERS["reaches"].frame(table.reset_index(drop=True).assign(geometry=lines), crs)

    # A reach made of several lines takes the columns of the longest.
    share_m = pd.Series(network.length_m).groupby([reach, feature]).transform("sum").to_numpy()
    layer, renamed = LAYERS["reaches"].with_inputs(
        layer, streams.columns.iloc[feature[best_of(reach, share_m.round(3))]]
    )
    if renamed:
        notes.remark(f"The reaches layer keeps the lines' {listing(renamed)}.")
    return layer


def _best_occupancy(edges: pd.DataFrame) -> np.ndarray:
    """Each reach's edge with the strongest record of the fish."""
    rank = edges.occupancy.map({"present": 3, "former": 2, "absent": 1}).fillna(0)
    return best_of(edges.reach.to_numpy(), rank.to_numpy())


def _by_riffles(project: Project, table: pd.DataFrame, notes: Notes) -> dict[str, pd.Series]:
    least, known = project.delineation.riffle_percent_above, table.riffle_percent.notna()
    critical = table.riffle_percent > least
    shares = table.riffle_percent.map(lambda share: number(share, 4))
    reason = (
        shares + np.where(critical, f"% riffle, more than {least:g}%", f"% riffle, not more than {least:g}%")
    ).where(known, "its riffles are not known")
    if not known.all():
        notes.warn(f"The riffles are not known, so these reaches are left out: {listing(table.reach_id[~known])}.")
    if len(partly := table.reach_id[known & (table.surveyed_percent < 90)]):
        notes.warn(f"Under 90% of these reaches is surveyed, and stands for the rest: {listing(partly)}.")
    if project.streams and project.streams.occupancy:
        if unknown := int((critical & table.occupancy.isna()).sum()):
            notes.warn(f"Left out {count(unknown, 'reach')} with enough riffle but no record of occupancy.")
        reason = reason + "; " + table.occupancy.map(_OCCUPANCY).fillna("occupancy not known")
        critical &= table.occupancy.isin(["present", "former"])
    if not critical.any():
        notes.warn("No reach meets the reach rule, so no critical habitat is proposed.")
    return {"critical": critical, "reason": reason}


def _report_outlet(project: Project, streams: MeasuredStreams, notes: Notes) -> None:
    wanted_m, places = project.delineation.outlet_length_m, streams.network.edges.place
    if "outlet_length_m" not in project.delineation.model_fields_set:
        notes.remark("None of the outlet is critical habitat; delineation.outlet_length_m sets how much is.")
    elif not places.isin(["beyond outlet", "below barrier"]).any():
        found_m = streams.network.length_m[places == "outlet"].sum()
        if found_m < wanted_m - 1:
            notes.warn(f"The lines follow the outlet for only {length(found_m)} of the {length(wanted_m)} asked for.")
