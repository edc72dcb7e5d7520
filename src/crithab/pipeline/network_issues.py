"""The layer of repairs and doubts, and what is said of them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from crithab.notes import Notes
from crithab.phrasing import length
from crithab.schema import LAYERS
from crithab.stream.findings import Finding

# For each kind: its status, whether it draws a warning, and its detail.
_WORDS = {
    "duplicate line": (
        "repaired",
        True,
        "Of lines that lie along each other, the one with most riffle or width is kept.",
    ),
    "T-junction": ("repaired", False, "A line that ends on another is joined to it."),
    "gap closed": ("repaired", False, "A line's end is moved onto the line beside it."),
    "gap to lake closed": ("repaired", False, "A line is carried on to the shore."),
    "line reversed": ("repaired", True, "A line that runs against those around it is turned round."),
    "point snapped": ("repaired", False, "The point is moved onto the nearest line."),
    "gap left open": ("doubt", True, "The two are not joined. If they should be, raise snap_m or shore_snap_m."),
    "lines cross": ("doubt", True, "They share no end, so they are not joined. If they should be, split one there."),
    "extra outlet": ("doubt", True, "Water also leaves here. If it does not, set outlet to where it does."),
    "braid guessed": ("doubt", True, "Nothing shows which way these channels flow, so upstream lengths may be off."),
    "lake clipped": ("doubt", True, "A stream leaves the lake beside where it enters. It may only pass by."),
    "direction unknown": ("doubt", True, "The lines do not show which way this piece flows. Give it an outlet."),
    "point left out": ("doubt", True, "The point is too far from any line to be used."),
}


def network_issues_layer(findings: Sequence[Finding], crs: CRS, notes: Notes) -> pd.DataFrame:
    rows = []
    for kind, xy, distance_m, subject in (finding for finding in findings if len(finding.xy)):
        status, warns, detail = _WORDS[kind]
        issue, distances_m = f"{kind} ({subject})" if subject else kind, np.broadcast_to(distance_m, len(xy))
        size = "" if np.isnan(distances_m).all() else f", up to {length(round(distances_m.max(), 2))}"
        (notes.warn if warns else notes.remark)(f"In network_issues: {len(xy):,} × {issue}{size}. {detail}")
        rows += [
            {"issue": issue, "status": status, "distance_m": apart_m, "detail": detail, "geometry": point}
            for point, apart_m in zip(shapely.points(xy), distances_m, strict=True)
        ]
    return LAYERS["network_issues"].frame(rows, crs)
