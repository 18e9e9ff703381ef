"""What the footer of a CDC WONDER export says about its query and its counts."""

import calendar
import re
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property

_BELOW = re.compile(r"suppressed (?:when|if) [^.]*?(?:less|fewer) than (\d{1,2}|ten|sixteen)\b(?!,\d)")
_RANGE = re.compile(r"representing (?:\w+ (?:to|through) \w+ )?\(?(\d+) ?(?:-|to) ?(\d+)\)?[^.]*? suppressed")
_WORDED = {"ten": 10, "sixteen": 16}
_HIDDEN = re.compile(r"show (suppressed|zero values): false")
_QUERY = re.compile(r"^(?:Dataset|Query Parameters):.*?(?=^---|\Z)", re.MULTILINE | re.DOTALL)
_PARAMETER = re.compile(r"^([^;():\n]+):(?= |$)", re.MULTILINE)
# The settings of a query that limit neither who nor what is counted.
_OPTION = re.compile(
    r"dataset|query parameters|title|group by|show .*|calculate .*|(rate|population) options?"
    r"|standard population|precision|help|query date",
    re.IGNORECASE,
)
_THROUGH = re.compile(r"occurring through (\w+ \d\d?, \d{4})")
_MONTH = re.compile(r"([A-Za-z]{3})[a-z]*\.?,? (\d{4})\b.*")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


@dataclass(frozen=True)
class PartYear:
    """The part of a year that a query counts. `start`, `end` and `share` are fractions of the year.

    Attributes:
        settled: False if the count runs up to the day of the query, so that its last weeks are incomplete.
    """

    start: float
    end: float
    share: float
    words: str
    settled: bool = True


def months_of(year: int, months: list[int]) -> PartYear:
    """The part of a year that some of its months are."""
    days = [calendar.monthrange(year, month)[1] for month in range(1, 13)]
    first, last = min(months), max(months)
    names = [calendar.month_name[month] for month in sorted(months)]
    words = f"{names[0]} to {names[-1]}" if 1 < len(months) == last - first + 1 else ", ".join(names)
    return PartYear((first - 1) / 12, last / 12, sum(days[month - 1] for month in months) / sum(days), words)


@dataclass(frozen=True)
class Footer:
    """The lines under an export's table."""

    lines: str

    @cached_property
    def text(self) -> str:
        """In lower case, on one line."""
        return " ".join(self.lines.casefold().split())

    @property
    def is_wonder(self) -> bool:
        return "wonder" in self.text or ("dataset:" in self.text and "query parameters:" in self.text)

    @cached_property
    def query(self) -> dict[str, str]:
        """The data set and the parameters of the query, by name. A long value runs over several lines."""
        found = _QUERY.search("\n".join(" ".join(line.split()) for line in self.lines.splitlines()))
        parts = _PARAMETER.split(found[0])[1:] if found else []
        return {name: " ".join(value.split()) for name, value in zip(parts[::2], parts[1::2], strict=True)}

    @property
    def dataset(self) -> str:
        return self.query.get("Dataset", "")

    @cached_property
    def limits(self) -> dict[str, list[str]]:
        """The values to which the query kept each variable. A semicolon in brackets separates nothing."""
        return {
            name: [each.strip() for each in re.split(r";(?![^()]*\))", value) if each.strip()]
            for name, value in self.query.items()
            if value and not _OPTION.fullmatch(name)
        }

    @property
    def suppressed(self) -> tuple[int, int] | None:
        """The bounds of a suppressed count, if there is just one rule."""
        rules = {(0, (_WORDED.get(limit) or int(limit)) - 1) for limit in _BELOW.findall(self.text)}
        rules |= {(int(low), int(high)) for low, high in _RANGE.findall(self.text)}
        # The cancer statistics hide counts below 16, of deaths as of diagnoses.
        if not rules and "cancer statistics" in self.dataset.casefold():
            return 0, 15
        return rules.pop() if len(rules) == 1 else None

    @property
    def rows_left_out(self) -> str:
        """The options that would have shown every row, as WONDER words them."""
        return " and ".join(f'"Show {option.title()}"' for option in _HIDDEN.findall(self.text))

    @property
    def counts_mentions(self) -> bool:
        """Whether a death is counted once for each of its causes."""
        return "may be greater than the number of deaths" in self.text

    @property
    def years(self) -> list[int]:
        """The years that the query spans, if the footer tells."""
        for name, values in self.limits.items():
            if re.search(r"\byears?\b", name, re.IGNORECASE) and not re.search(r"\bages?\b", name.casefold()):
                return sorted({int(year) for value in values for year in re.findall(r"\b\d{4}\b", value)[:1]})
        if span := re.search(r"(\d{4}) ?- ?(\d{4})", self.dataset):
            return list(range(int(span[1]), int(span[2]) + 1))
        first = re.search(r"(\d{4}) through", self.dataset)
        return list(range(int(first[1]), self._last_day.year + 1)) if first and self._last_day else []

    @cached_property
    def part_years(self) -> dict[int, PartYear]:
        """The years of which the query counts only some months or days."""
        months: dict[int, set[int]] = {}
        for value in (value for name, values in self.limits.items() if "Month" in name for value in values):
            if (found := _MONTH.fullmatch(value)) and found[1].casefold() in _MONTHS:
                months.setdefault(int(found[2]), set()).add(_MONTHS.index(found[1].casefold()) + 1)
        parts = {year: months_of(year, list(own)) for year, own in months.items() if len(own) < 12}
        last = self._last_day
        if last and (last.month, last.day) != (12, 31) and max(months.get(last.year, [12])) >= last.month:
            days = 365 + calendar.isleap(last.year)
            earlier = [month for month in months.get(last.year, range(1, 13)) if month < last.month]
            whole = months_of(last.year, earlier) if earlier else PartYear((last.month - 1) / 12, 0, 0, "")
            words = f"the days up to {last.day} {calendar.month_name[last.month]}"
            end, share = last.timetuple().tm_yday / days, whole.share + last.day / days
            parts[last.year] = PartYear(whole.start, end, share, words, settled=False)
        return parts

    @cached_property
    def _last_day(self) -> date | None:
        found = _THROUGH.search(self.text)
        try:
            return datetime.strptime(found[1], "%B %d, %Y").date() if found else None
        except ValueError:
            return None
