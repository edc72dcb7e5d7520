"""All that an estimate finds."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from crithab.readers.catches.sites import DRY, NOT_HABITAT, SAMPLED
from crithab.workflows.estimate.abundance import StreamEstimate
from crithab.workflows.estimate.indices import CatchRate, StreamOccupancy
from crithab.workflows.estimate.models import Model
from crithab.workflows.estimate.visits import SURVEY


class Findings(NamedTuple):
    """`reasons` say why each method was used. `visits` are all that were made, and `missed` those that could not be."""

    reasons: Mapping[str, str]
    visits: pd.DataFrame
    missed: pd.DataFrame
    estimates: Sequence[StreamEstimate]
    rates: Sequence[CatchRate]
    occupancies: Sequence[StreamOccupancy]
    removals: pd.DataFrame | None
    models: Sequence[Model]

    @property
    def latest(self) -> dict[str, StreamEstimate]:
        """Each stream's estimate for its last year."""
        return {own.stream: own for own in self.estimates}

    @property
    def response(self) -> pd.DataFrame:
        """For each stream and year, the sites of each status, and the share of them that could be seen."""
        sites = pd.concat([self.visits[self.visits.status.notna()], self.missed]).drop_duplicates("site")
        by_survey = pd.get_dummies(sites.status).groupby([sites[key] for key in SURVEY], dropna=False)
        counts = by_survey.sum().reindex(columns=[SAMPLED, DRY, NOT_HABITAT], fill_value=0)
        counts = counts.set_axis(["sampled_sites", "dry_sites", "not_habitat_sites"], axis=1)
        seen = counts.sum(axis=1)
        return counts.assign(
            missed_sites=by_survey.size() - seen, response_percent=100 * seen / by_survey.size()
        ).reset_index()
