"""What was measured and what is proposed, in the same words and figures for every output."""

from collections.abc import Iterator, Mapping

import pandas as pd

from crithab.assessment.verdict import capacity_in, target_in, totals
from crithab.phrasing import area, count, length, number, volume

CANDIDATE = "These are candidate areas, for a biologist to judge. They are not a legal designation."


def key_areas(layers: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, float]]:
    """Needed, available, shortfall and proposed, in m². Those that are not known are left out."""
    rows = totals(layers["requirements"]) if "requirements" in layers else pd.DataFrame()
    for row in rows.itertuples():
        figures = {"needed": row.required_m2, "available": row.available_m2, "shortfall": row.shortfall_m2}
        for name, area_m2 in figures.items():
            if not pd.isna(area_m2):
                yield f"{row.environment.capitalize()} habitat {name}", area_m2
    if "critical_habitat" in layers:
        yield "Candidate critical habitat", layers["critical_habitat"].area_m2.sum()


def key_figures(layers: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, str]]:
    if "lake" in layers:
        yield "Lake", area(layers["lake"].area_m2.sum())
        if (layers["lake"].bathymetry_source == "modelled").any():
            yield "Depths", "modelled"
    yield from ((name, area(area_m2)) for name, area_m2 in key_areas(layers) if area_m2 or "shortfall" not in name)
    if "requirements" in layers:
        yield "Adults needed", number(target_in(layers).adults)
        for environment in totals(layers["requirements"]).environment:
            if (capacity := capacity_in(layers, environment)) is not None:
                yield f"Adults the {environment} holds", number(capacity.adults)
    if "reaches" in layers:
        yield "Critical streams", length(layers["reaches"].query("critical").length_m.sum())


def of_lake(layers: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    if "lake" not in layers:
        return
    lake = layers["lake"].iloc[0]
    yield f"The lake covers {area(lake.area_m2)} and has {length(lake.perimeter_m)} of shore."
    if not pd.isna(lake.volume_m3):
        yield (
            f"It holds {volume(lake.volume_m3)}, and is {length(lake.mean_depth_m)} deep on average "
            f"and {length(lake.max_depth_m)} at most."
        )
    if lake.bathymetry_source == "modelled":
        yield "The depths are modelled, not surveyed."
    if not pd.isna(lake.depth_error_m):
        yield f"The depths are off by about {length(lake.depth_error_m)} (RMSE)."
    if not pd.isna(lake.inflows):
        yield f"It has {count(lake.inflows, 'inflow')} and {count(lake.outlets, 'outlet')}."


def of_streams(layers: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    if "reaches" not in layers:
        return
    reaches = layers["reaches"]
    critical = reaches[reaches.critical]
    riffles = f", with {area(critical.riffle_area_m2.sum())} of riffle" if critical.riffle_area_m2.any() else ""
    yield (
        f"The streams run {length(reaches.length_m.sum())} in {count(len(reaches), 'reach')}. "
        f"Critical: {count(len(critical), 'reach')}, {length(critical.length_m.sum())}{riffles}."
    )


def of_proposal(layers: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    if "critical_habitat" not in layers:
        return
    critical = layers["critical_habitat"]
    parts = ", ".join(f"{area(own)} {part}" for part, own in critical.groupby("component").area_m2.sum().items())
    yield (
        f"Candidate critical habitat: {area(critical.area_m2.sum())} ({parts})."
        if len(critical)
        else "No critical habitat is proposed."
    )
