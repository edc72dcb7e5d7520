"""The models of capture efficiency and of presence, published or fitted."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import logit

from crithab.errors import InputError
from crithab.notes import Notes
from crithab.phrasing import count, listing
from crithab.project.survey import EstimateSettings, PublishedModel
from crithab.readers.catches import Sheet
from crithab.readers.covariates import coefficients_of, has_column, read_covariates, require_filled, warn_outside
from crithab.survey import checks, logistic, selection
from crithab.survey.abundance import LEAST_EFFICIENCY, Calibration
from crithab.survey.logistic import Counts
from crithab.survey.selection import INTERCEPT, Selection

_LEAST_SITES = 3


@dataclass
class Models:
    """The rows of the tables that describe the models, by table; and the columns that they add to the sites."""

    settings: EstimateSettings
    sheet: Sheet
    notes: Notes
    rows: defaultdict[str, list[dict[str, object]]] = field(default_factory=lambda: defaultdict(list))
    columns: dict[str, pd.Series] = field(default_factory=dict)

    def efficiency(self, published: PublishedModel | None, used: pd.Series) -> tuple[Calibration, pd.DataFrame]:
        """Also returns the model's terms at the sites that are used."""
        sites = self.sheet.sites
        marked = sites.marked.notna()
        choice = self.settings.efficiency or ("fitted" if marked.any() else "published")
        if choice == "fitted":
            calibration, terms, covariates = self._fitted_efficiency(published, used, marked)
        else:
            model = (
                published
                if choice == "published"
                else PublishedModel(intercept=logit(min(float(choice), 1 - 1e-12)), source="The project file")
            )
            if model is None:
                raise InputError(
                    "nothing says what share of the fish one pass takes. Fill in marked and recaptured at some sites, "
                    "or set estimate.efficiency to a number."
                )
            coefficients = self._published("efficiency", model)
            covariates, terms = self._covariates(model.covariates, model, used | marked), list(coefficients.index)
            require_filled(covariates, "the published efficiency model")
            warn_outside(covariates, model.ranges, "efficiency", self.notes)
            calibration = Calibration.given(coefficients.to_numpy(), model.intercept_error)
            known = "the error of its intercept but not of its slopes" if model.intercept_error else "none of its error"
            self.notes.remark(f"Capture efficiency is not fitted here ({model.source}). The limits carry {known}.")

        design = pd.DataFrame(selection.design_for(terms, covariates), covariates.index)
        chance = pd.Series(calibration.efficiency(design.to_numpy())[0], design.index)
        if floored := int((chance[used[used].index] <= LEAST_EFFICIENCY).sum()):
            self.notes.warn(
                f"At {count(floored, 'site')} the efficiency is under {LEAST_EFFICIENCY:.0%}, and is taken as that."
            )
        measured = (sites.recaptured / sites.marked)[marked]
        self.columns |= {"efficiency": chance, "measured_efficiency": measured}
        if marked.any():
            errors = measured - chance[measured.index]
            self._measured("efficiency", {"mean error": errors.mean(), "RMSE": np.sqrt(np.square(errors).mean())})
        self._check_sizes()
        return calibration, design.loc[used[used].index]

    def presence(self, published: PublishedModel | None, used: pd.Series) -> None:
        settings, table = self.settings, self.sheet.table
        choice = settings.presence or ("fitted" if settings.presence_covariates else "published")
        names = list(settings.presence_covariates or (published.covariates if published else ()))
        if choice == "none" or (
            not settings.presence
            and choice == "published"
            and not (names and all(has_column(table, name) for name in names))
        ):
            return
        if not names or (choice == "published" and not published):
            raise InputError(
                'the species has no presence model. Set presence = "fitted", and name presence_covariates.'
            )
        covariates = self._covariates(
            published.covariates if choice == "published" and published else names, published, used
        )
        if blank := int(covariates.isna().any(axis=1).sum()):
            self.notes.warn(f"The presence model leaves out {count(blank, 'site')} with a blank covariate.")
        covariates = covariates.dropna()
        present = (self.sheet.sites.catch[covariates.index] > 0).to_numpy()
        has_both = 0 < present.sum() < len(present)
        if choice == "published" and published:
            coefficients = self._published("presence", published)
            warn_outside(covariates, published.ranges, "presence", self.notes)
        elif not has_both:
            self.notes.warn("No presence model is fitted: that needs sites both with and without fish.")
            return
        else:
            counts = Counts(present.astype(float), np.ones(len(present)))
            final = self._selected("presence", covariates, counts, least_importance=None).final
            coefficients = pd.Series(final.averaged()[0], final.terms)
        chance = selection.predicted(coefficients, covariates)
        self.columns["presence"] = pd.Series(chance, covariates.index)
        if has_both:
            self._measured("presence", {"AUC": checks.area_under_curve(chance, present)})
            names = ["threshold", "false_positive_rate", "true_positive_rate"]
            curve = zip(*checks.roc_curve(chance, present), strict=True)
            self.rows["roc"] += [dict(zip(names, (min(point[0], 1), *point[1:]), strict=True)) for point in curve]

    def _fitted_efficiency(
        self, published: PublishedModel | None, used: pd.Series, marked: pd.Series
    ) -> tuple[Calibration, list[str], pd.DataFrame]:
        sites, names = self.sheet.sites[marked], self.settings.efficiency_covariates
        if len(sites) < _LEAST_SITES or not sites.recaptured.any():
            fault = (
                f"only {count(len(sites), 'site')} had marked fish"
                if len(sites) < _LEAST_SITES
                else "no marked fish was recaptured"
            )
            raise InputError(
                f"{fault}, so capture efficiency can't be fitted. It takes {_LEAST_SITES} sites and some recaptures. "
                'Add more, or set estimate.efficiency to "published" or a number.'
            )
        if names is None:
            names = tuple(
                name
                for name in (published.covariates if published else ())
                if has_column(self.sheet.table[marked], name)
            )
        covariates = self._covariates(list(names), published, used | marked)
        require_filled(covariates.loc[sites.index], "fitting the efficiency")
        counts = Counts(sites.recaptured.to_numpy(), sites.marked.to_numpy())
        chosen = self._selected(
            "efficiency", covariates.loc[sites.index], counts, least_importance=selection.LEAST_IMPORTANCE
        )
        final = chosen.final
        covariates = covariates[list(final.models[-1])]
        require_filled(covariates, "the fitted efficiency model")
        fitted = covariates.loc[sites.index]
        warn_outside(
            covariates,
            {name: (own.min(), own.max()) for name, own in fitted.select_dtypes("number").items()},
            "efficiency",
            self.notes,
        )
        for name, own in fitted.select_dtypes(exclude="number").items():
            if unseen := set(covariates[name]) - set(own):
                raise InputError(
                    f"no fish were marked where {name} is {listing(sorted(unseen))}. Merge that class with another."
                )

        whole = selection.design_for(final.terms_in(tuple(final.covariates)), final.covariates)
        if len(sites) > whole.shape[1] and (found := logistic.fit(whole, counts)).sound[0]:
            distance = pd.Series(logistic.cooks_distance(whole, counts, found.coefficients[0]), sites.index)
            self.columns["cooks_distance"] = distance
            if len(outliers := sites.site_id[distance > 1]):
                self.notes.warn(f"These sites sway the efficiency model (Cook's distance over 1): {listing(outliers)}.")
        return Calibration.fitted(final), final.terms, covariates

    def _selected(
        self, model_of: str, covariates: pd.DataFrame, counts: Counts, *, least_importance: float | None
    ) -> Selection:
        if constant := [name for name, values in covariates.items() if values.nunique() < 2]:
            self.notes.remark(f"The {model_of} model leaves out what is the same at every site: {listing(constant)}.")
        dropped = selection.correlated(covariates.drop(columns=constant))
        for name, (earlier, correlation) in dropped.items():
            self.notes.remark(
                f"The {model_of} model leaves out {name}, which goes with {earlier} (r = {correlation:.2f})."
            )
        chosen = selection.select(
            covariates.drop(columns=[*constant, *dropped]), counts, least_importance=least_importance
        )
        if chosen.unsound:
            self.notes.warn(
                f"Left out {count(len(chosen.unsound), f'{model_of} model')} with no finite fit, the simplest having "
                f"{listing(chosen.unsound[0]) or 'no covariate'}: it separates the outcomes perfectly. "
                "More sites may mend that."
            )
        models = chosen.plausible.assign(
            model=chosen.plausible.model.map(lambda model: " + ".join(model) or "none"), model_of=model_of
        )
        self.rows["models"] += models.to_dict("records")
        final = chosen.final
        terms = {
            term: {"coefficient": value, "standard_error": error}
            for term, value, error in zip(final.terms, final.averaged()[0], final.standard_errors(), strict=True)
        }
        for name, weight in chosen.importance.items():
            for term in [term for term in terms if term.split(": ")[0] == name] or [name]:
                terms.setdefault(term, {})["importance"] = weight
        source = f"Averaged over {count(len(final.models), 'model')} of {count(len(covariates), 'site')}"
        self.rows["coefficients"] += [
            {"model_of": model_of, "term": term, **own, "source": source} for term, own in terms.items()
        ]
        return chosen

    def _published(self, model_of: str, model: PublishedModel) -> pd.Series:
        coefficients = coefficients_of(model)
        for term, value in coefficients.items():
            error = model.intercept_error if term == INTERCEPT and model.intercept_error else None
            self.rows["coefficients"].append(
                {
                    "model_of": model_of,
                    "term": term,
                    "coefficient": value,
                    "standard_error": error,
                    "source": model.source,
                }
            )
        return coefficients

    def _covariates(self, names: list[str], model: PublishedModel | None, rows: pd.Series) -> pd.DataFrame:
        return read_covariates(self.sheet.table[rows], names, model, self.settings.percentages, self.notes)

    def _measured(self, model_of: str, values: dict[str, float]) -> None:
        self.rows["diagnostics"] += [
            {"model_of": model_of, "quantity": name, "value": value} for name, value in values.items()
        ]

    def _check_sizes(self) -> None:
        if len(self.sheet.marked_mm) and len(self.sheet.recaptured_mm):
            found = checks.size_selectivity(self.sheet.marked_mm, self.sheet.recaptured_mm)
            self._measured(
                "efficiency", dict(zip(("size classes: χ²", "size classes: df", "size classes: p"), found, strict=True))
            )
            if found.p_value < 0.05:
                self.notes.warn(
                    f"Efficiency differs between size classes (p = {found.p_value:.2g}), which the model ignores."
                )
