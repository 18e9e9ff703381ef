"""The atlas of a map of relative risks, or of measurements."""

import warnings
from abc import abstractmethod
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from sanova.atlas.content import LIMITS, Atlas, Choice, with_flags
from sanova.atlas.public import require_public
from sanova.atlas.report import Report
from sanova.atlas.risks.estimates import Estimates, contrast_effects
from sanova.atlas.risks.plots import RiskPlots
from sanova.counts.table import Grid
from sanova.errors import SanovaWarning
from sanova.files import PathLike
from sanova.rates.selection import PER
from sanova.report.blocks import Section

_CELL = ("area", "period", "disease")


class RiskViews(RiskPlots):
    """The answers, plots and report of a fitted map."""

    @property
    @abstractmethod
    def contrasts(self) -> pd.DataFrame | None:
        """None for a model without them."""

    @abstractmethod
    def _model_sections(self, public: bool) -> list[Section]:
        """Covariates, correlations and checks. A public page has no checks, which are about counts."""

    @abstractmethod
    def _methods(self) -> str:
        """The paragraph that describes the model."""

    def report(
        self, path: PathLike, *, public: bool = False, withhold: bool = False, title: str | None = None
    ) -> Path:
        """Write the atlas, one HTML file that needs no network, and return its path.

        Args:
            path: The file.
            public: Hold only smoothed estimates, and no count. This is no formal guarantee of privacy.
            withhold: Leave out the unreliable estimates, which are otherwise marked. It needs `public`.
            title: The page's heading.
        """
        require_public(public, withhold)
        if withhold:
            self._require_counts("withhold")
        body = [*self._model_sections(public), self._convergence_section(traces=False)]
        notes = () if public else self.notes
        parts = Report(
            title or self._title(), self._atlas(), self._convergence(), body, notes, self._methods()
        )
        return parts.write(path, public=public, withhold=withhold)

    def _atlas(self) -> Atlas:
        shown = self._shown()
        periods = tuple(map(str, self.periods or ("",)))
        choices = (
            Choice("disease", "disease", self.diseases),
            Choice("ages", "ages", ("",)),
            Choice("period", "period", periods, len(periods) - 1),
        )
        data = xr.Dataset({name: (_CELL, grid) for name, grid in self._cells(shown).items()})
        data["centre"] = ("disease", [shown.centre(at) for at in range(len(self.diseases))])
        times, in_years = self._times if self.periods else (np.zeros(0), True)
        if self.periods:
            whole = self.trend()
            data.update(
                {
                    f"whole_{name}": (_CELL[1:], whole[name].to_numpy().reshape(len(periods), -1))
                    for name in LIMITS
                }
            )
        if shown.is_ratio and len(periods) > 1:
            # The page says what the trend's unit is.
            with warnings.catch_warnings(action="ignore", category=SanovaWarning):
                trends = self.area_trends()
            data.update({f"trend_{name}": (_CELL[::2], shown.grid(trends[name])[:, 0]) for name in LIMITS})
        effects = {}
        if self.contrasts is not None and len(self.diseases) > 1:
            by_contrast, scale = contrast_effects(self.effects(), shown.is_ratio)
            effects = {name: (values, scale) for name, values in by_contrast.items()}
        is_crude = shown.is_ratio and self._adjustment is None
        return Atlas(
            "risk" if shown.is_ratio else "measurement",
            "Relative risk" if shown.is_ratio else "Smoothed mean",
            self.areas.ids,
            self.areas,
            choices,
            with_flags(data.transpose("area", "disease", "period"), are_counts=shown.is_ratio),
            times=tuple(times.tolist()),
            trend_unit="year" if in_years else "period",
            effects=effects,
            lead=(*self._lead(), *[f"Adjusted for {self._adjustment}."] * (shown.is_ratio and not is_crude)),
            is_crude=is_crude,
        )

    def _cells(self, shown: Estimates) -> dict[str, Grid]:
        cells = {name: shown[name] for name in (*LIMITS, "p_exceeds")}
        cells |= {"raw": shown.raw, "no_data": shown.has_status("missing").astype(float)}
        if len(self.areas) > 1:
            ranks = self.ranks()
            names = {
                "rank": "median",
                "rank_lower": "lower",
                "rank_upper": "upper",
                "p_top_tenth": "p_top_tenth",
            }
            cells |= {name: shown.grid(ranks[column]) for name, column in names.items()}
        if shown.is_ratio:
            excess = self.excess()
            cells |= {f"excess_{name}": shown.grid(excess[name]) for name in LIMITS}
            cells |= {"cases": shown["observed"], "expected": shown["expected"]}
            cells["own_share"] = shown.grid(self.reliability()["own_share"])
        if "count_low" in shown.table:
            cells |= {"cases_low": shown["count_low"], "cases_high": shown["count_high"]}
        if self._base_rate is not None:
            cells["rate"] = PER * self._base_rate * cells["median"]
        return cells
