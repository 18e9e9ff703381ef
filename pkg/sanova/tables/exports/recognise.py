"""Tell an agency's export by its layout."""

from sanova.tables.exports import seer_stat, wonder
from sanova.tables.exports.export import Export
from sanova.tables.table import Table

_RECOGNISERS = (wonder.recognise, seer_stat.recognise)


def recognise(table: Table) -> Export | None:
    """What the table's layout says of it; None if the layout is of no known export."""
    return next(filter(None, (recogniser(table) for recogniser in _RECOGNISERS)), None)
