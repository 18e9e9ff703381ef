"""A scan's clusters, as outlines on the atlas's map and as a section under it."""

from sanova.answers.clusters.listing import SIGNIFICANT, Clusters
from sanova.atlas.content import Atlas, Border
from sanova.geography.borders import border_rings
from sanova.report.blocks import Section, Table, Text


def cluster_borders(clusters: Clusters, atlas: Atlas) -> tuple[Border, ...]:
    """A map of regions has a layout of its own, on which the areas cannot be placed."""
    if atlas.areas is None or not atlas.has_outlines or atlas.unit_noun != "area":
        return ()
    is_pooled = len(clusters.diseases) < len(atlas.choices[0].levels)
    return tuple(
        Border(
            None if is_pooled else one.disease,
            str(one.number),
            int(one.zone.areas[0]),
            border_rings(atlas.areas.layout, one.zone.areas),
        )
        for one in clusters.significant
    )


def cluster_section(clusters: Clusters) -> Section:
    about = (
        f"A cluster is beyond chance if its p-value is {SIGNIFICANT} or less. The scan finds where to look, "
        "and not why. A circle's edge is rough, and its ratio overstates the risk, since it was picked for "
        "being high."
    )
    members = clusters.members()
    tables = [
        Table(clusters.short_table().rename(columns=_heading)),
        Table(members[members["p_value"] <= SIGNIFICANT].rename(columns=_heading), "Their areas."),
    ]
    return Section(
        "Clusters",
        [Text(about), *(each for each in tables if len(each.frame)), Text(clusters.method, quoted=True)],
    )


def _heading(column: str) -> str:
    return {"p_value": "p-value", "radius_km": "Radius, km"}.get(
        column, column.replace("_", " ").capitalize()
    )
