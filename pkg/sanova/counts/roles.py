"""Read each column as its part in the model asks: ids and levels as worded, counts as whole numbers."""

from collections.abc import Sequence
from dataclasses import replace

from sanova.counts.columns import Columns
from sanova.counts.request import CountRequest
from sanova.errors import warn
from sanova.tables.marks import missing_doubt
from sanova.tables.roles import with_roles
from sanova.tables.table import Table


def settle_columns(
    table: Table, columns: Columns, request: CountRequest, map_ids: Sequence[object] | None
) -> tuple[Table, Columns]:
    """The table, and the columns with their populations, once what the files left open is settled."""
    levels = [
        header
        for header in (columns.age, columns.disease, *columns.by, *columns.strata)
        if header is not None
    ]
    # Periods that are numbers are put in order as numbers.
    if columns.time is not None and table.frame[columns.time].dtype.kind not in "iuf":
        levels.append(columns.time)
    ids = {} if columns.area is None else {columns.area: map_ids}
    are_whole = request.family != "normal" and request.fractional != "round"
    table = with_roles(
        table, labels=levels, ids=ids, counts=(*columns.cases * are_whole, *columns.population)
    )
    for header in levels:
        if doubt := missing_doubt(header, map(str, table.frame[header].dropna().unique())):
            warn(doubt)
            table = replace(table, notes=(*table.notes, doubt))
    if (people := columns.population_table) is not None:
        shared = [(people.find(header), table.frame[header]) for header in (*levels, *ids)]
        keys = {header: list(labels.dropna().unique()) for header, labels in shared if header is not None}
        people = with_roles(
            people, ids=keys, counts=[header for header in people.doubts if header not in keys]
        )
    return table, replace(columns, population_table=people)
