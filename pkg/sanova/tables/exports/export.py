"""What the layout of an agency's export says about its table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

US_COUNTIES, US_STATES = "us-counties", "us-states"


@dataclass(frozen=True)
class Export:
    """A table whose layout is known.

    Attributes:
        source: Who made it, such as "CDC WONDER".
        subject: What was counted, where and when, to head a report. It may be empty.
        keywords: Works out the arguments of `smooth_rates` that the layout stands for, with the name of a
            bundled map as "map". It may warn or refuse, so it is called only if the columns were not named.
    """

    source: str
    subject: str
    keywords: Callable[[], dict[str, Any]]
