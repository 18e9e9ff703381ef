"""The measures of a table by age, by the names that users give them."""

from collections.abc import Sequence

from sanova.errors import require_choice
from sanova.measures.base import Measure
from sanova.measures.life_expectancy import LifeExpectancy
from sanova.measures.rate import Rate
from sanova.measures.years_lost import YearsLost


def named_measures(
    names: str | Sequence[str] | None, *, at: float = 0, open_age: float | None = None, before: float = 75
) -> list[Measure]:
    """Each once, and the rate first if it is among them."""
    known = {each.key: each for each in (Rate(), LifeExpectancy(at, open_age), YearsLost(before))}
    keys = [str(name).replace("_", "-") for name in ([names] if isinstance(names, str) else names or ())]
    for key in keys:
        require_choice("measure", key, known)
    return [known[key] for key in sorted(dict.fromkeys(keys), key=lambda key: key != Rate.key)]
