"""Check a scan's likeliest clusters against a plain search of every circle in R."""

from sanova.models.scan import Scan, clusters_in
from sanova.rbridge.service import call_r
from sanova.validation.comparison import Checks, exact

_QUANTITIES = ("log likelihood ratio", "cases", "expected", "areas")


def checks(result: Scan, *, posterior: bool) -> Checks:
    """The first cluster of each disease."""
    clusters, found = clusters_in(result), Checks()
    for at, (zones, cases) in enumerate(clusters.scanned):
        grids = {"points": zones.points, "cases": cases, "expected": zones.expected, "runs": zones.runs}
        theirs = call_r("indicators", "scan", **grids, max_share=zones.max_share)
        own = (
            (one.zone.log_likelihood_ratio, one.cases, one.expected, len(one.zone.areas))
            for one in clusters.listed
            if one.disease == at
        )
        found.append(
            exact(
                f"first cluster of {clusters.diseases[at] or 'the cases'}",
                next(own, [0] * 4),
                theirs,
                _QUANTITIES,
            )
        )
    return [*found, "The p-values come from simulation, and were not compared."]
