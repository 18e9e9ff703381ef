"""Where in time a label lies. Each reading gives the start and end of a period, in years."""

import calendar
import re
from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from sanova.counts.records import Values

Span = tuple[float, float]

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {month[:size]: i + 1 for i, month in enumerate(_MONTH_NAMES.split()) for size in (3, 4, None)}
_WEEK_WORD = r"(?:w|wk|ew|kw|se|s|v|(?:epi|mmwr|iso)?[ _]?week|woche|sem[a-z]*)"
_YEAR = r"((?:19|20)\d\d)"
_DAYS_IN_YEAR = 365.2425
_MONTH_NAME = "|".join(sorted(_MONTHS, key=len, reverse=True))
_SOME_MONTHS = re.compile(rf"\b({_MONTH_NAME})\.? ?(?:-|–|to|through) ?({_MONTH_NAME})\b")


def is_number(text: str) -> bool:
    return bool(re.fullmatch(r"-?\d{1,15}(\.\d+)?", text))


def read_dates(texts: Sequence[str], header: str) -> Values | None:
    """(label, 2), by the first reading that fits every lower-case label; None if they are no dates."""
    texts = without_months(texts)
    ranges = _are_year_ranges(texts)
    weeks = None if ranges else _weeks(texts)
    # 202001 to 202012 are months, unless the column's name says otherwise.
    if weeks is not None and re.search("week|woche|semana|semaine", header.casefold()):
        return weeks
    readings = [None if ranges else _every(_month, texts), _every(_day, texts), _every(_quarter, texts)]
    years = _every(year_range, texts)
    # 2020-52 and 2020-53 are weeks, and 2011-15 and 2016-18 are not.
    if years is not None and (weeks is None or _are_short_ranges(years)):
        readings.append(years)
    return next((spans for spans in (*readings, weeks, _local_dates(texts)) if spans is not None), None)


def months_in_label(label: str) -> list[int]:
    """The months of a label such as "2022 (Jan-Aug)"; empty if it names no range of them."""
    found = _SOME_MONTHS.search(label.casefold())
    return list(range(_MONTHS[found[1]], _MONTHS[found[2]] + 1)) if found else []


def without_months(texts: Sequence[str]) -> Sequence[str]:
    """The labels with "2022 (Jan-Aug)" as a plain year, unless a year has several such parts."""
    bare = [_SOME_MONTHS.sub("", text) if months_in_label(text) else text for text in texts]
    if bare == list(texts):
        return texts
    return bare if len({year_range(text) for text in bare} - {None}) == len(texts) else texts


def first_days(years: Values) -> Values:
    """The day on which each of these instants falls, as its ordinal. Whole months are calendar months."""
    months = np.round(12 * years)
    if np.allclose(months, 12 * years, rtol=0, atol=1e-7):
        starts = (months - 12 * 1970).astype("int64").astype("datetime64[M]").astype("datetime64[D]")
        return starts.astype(float) + date(1970, 1, 1).toordinal()
    return np.round((years - 2000) * _DAYS_IN_YEAR) + date(2000, 1, 1).toordinal()


def widened(spans: Values, header: str) -> Values:
    """Dates that lie weeks, months, quarters or years apart stand for those. Other spans are unchanged."""
    if len(spans) < 2 or np.ptp(spans, axis=1).max() > 1.5 / _DAYS_IN_YEAR:
        return spans
    days = np.round((spans[:, 0] - 2000) * _DAYS_IN_YEAR).astype(int) + date(2000, 1, 1).toordinal()
    step, dates = np.diff(np.sort(days)).min(), [date.fromordinal(day) for day in days]
    months = np.array([12 * each.year + each.month - 1 for each in dates])
    if step >= 28 and (len({each.day for each in dates}) == 1 or (np.diff(days) % step).any() or step > 28):
        size = 12 if step > 360 else 3 if 88 < step < 93 else 1 if step < 32 else 0
        if size and len(set(months // size)) == len(months):
            return np.add.outer(months // size * size, [0, size]) / 12
    first = days - (step - 1) * bool(re.search(r"end(ing|ed)?\b|end[_ ]?date", header.casefold()))
    return np.array([_days(day, max(step, 1)) for day in first])


def read_numbered(texts: Sequence[str]) -> Values | None:
    """Numbers, or labels that differ only in one number ("wave 2", "wave 10"), as steps around them."""
    if all(map(is_number, texts)):
        return np.add.outer([float(text) for text in texts], [-0.5, 0.5])
    found = [match for text in texts if (match := re.fullmatch(r"(\D*)(\d{1,15})(\D*)", text))]
    if len(found) < len(texts) or len({(match[1], match[3]) for match in found}) > 1:
        return None
    return np.add.outer([float(match[2]) for match in found], [-0.5, 0.5])


def year_range(text: str) -> Span | None:
    """A year or a range of years, with any words around it, such as WONDER's "(provisional)"."""
    match = re.fullmatch(r"[^\d-]*([12]\d{3})(?: ?([-–—/_]|[a-zà]{1,7}) ?(\d\d|\d{4}))?\D*", text)
    if not match or re.search(rf"\b({'|'.join(_MONTHS)})\b", text):
        return None
    first = int(match[1])
    if not match[3]:
        return first, first + 1
    last = int(match[3]) if len(match[3]) == 4 else first + (int(match[3]) - first) % 100
    if last < first or (match[2].isalpha() and len(match[3]) == 2 and match[2] != "to"):
        return None
    # 2001-02 and 2001/2002 are one financial year.
    if last == first + 1 and (len(match[3]) == 2 or match[2] == "/"):
        return first + 0.5, first + 1.5
    return first, last + 1


def _every(reading: Callable[[str], Span | None], texts: Sequence[str]) -> Values | None:
    spans = []
    for text in texts:
        if (span := reading(text)) is None:
            return None
        spans.append(span)
    return np.array(spans, dtype=float)


def _are_year_ranges(texts: Sequence[str]) -> bool:
    """2001-02, 2002-03 are financial years; 2001-02, 2001-03 are months."""
    matches = [re.fullmatch(r"(\d{4})[-/](\d\d)", text) for text in texts]
    spans = {(int(match[2]) - int(match[1])) % 100 if match else None for match in matches}
    return len(spans) == 1 and None not in spans


def _are_short_ranges(years: Values) -> bool:
    return bool(np.ptp(years, axis=1).max() <= 25 and len(years) < 2 * len(set(years[:, 0])))


def _month(text: str) -> Span | None:
    if match := re.fullmatch(rf"{_YEAR}(?:[-/m](\d\d?)|(\d\d))", text):
        year, month = int(match[1]), int(match[2] or match[3])
    elif match := re.fullmatch(r"([a-z]+|\d\d?)[-/., ]+(\d{4})", text):
        year, month = int(match[2]), int(match[1]) if match[1].isdigit() else _MONTHS.get(match[1], 0)
    else:
        return None
    return (year + (month - 1) / 12, year + month / 12) if 1 <= month <= 12 else None


def _quarter(text: str) -> Span | None:
    if match := re.fullmatch(r"(\d{4})[- /]?q([1-4])", text):
        year, quarter = int(match[1]), int(match[2])
    elif match := re.fullmatch(r"q([1-4])[- /]?(\d{4})", text):
        year, quarter = int(match[2]), int(match[1])
    else:
        return None
    return year + (quarter - 1) / 4, year + quarter / 4


def _days(first: int, number: int) -> Span:
    start = 2000 + (first - date(2000, 1, 1).toordinal()) / _DAYS_IN_YEAR
    return start, start + number / _DAYS_IN_YEAR


def _calendar_day(year: int, month: int, day: int) -> Span | None:
    valid = year > 0 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]
    return _days(date(year, month, day).toordinal(), 1) if valid else None


def _day(text: str) -> Span | None:
    match = re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", text) or re.fullmatch(
        rf"{_YEAR}(\d\d)(\d\d)", text
    )
    if match:
        return _calendar_day(*map(int, match.groups()))
    if match := re.fullmatch(r"(\d\d?)[-. ]*([a-z]+)[-., ]*(\d{4})", text):
        return _calendar_day(int(match[3]), _MONTHS.get(match[2], 0), int(match[1]))
    match = re.fullmatch(r"([a-z]+)[. ]+(\d\d?)[, ]+(\d{4})", text)
    return _calendar_day(int(match[3]), _MONTHS.get(match[1], 0), int(match[2])) if match else None


def _weeks(texts: Sequence[str]) -> Values | None:
    """ISO weeks start on Monday and epidemiological ones on Sunday, so different years have a week 53."""
    numbered = []
    for text in texts:
        if match := re.fullmatch(rf"{_YEAR}(?:[-/_, ]*{_WEEK_WORD}[-. ]*(\d\d?)|[-/_ ](\d\d?)|(\d\d))", text):
            numbered.append((int(match[1]), int(match[2] or match[3] or match[4])))
        elif match := re.fullmatch(rf"(?:{_WEEK_WORD}[-. ]*)?(\d\d?)(?:[-/_, ]+| of ){_YEAR}", text):
            numbered.append((int(match[2]), int(match[1])))
        else:
            return None
    readings = []
    for weekday in (calendar.MONDAY, calendar.SUNDAY):
        starts = [_first_week(year, weekday) + 7 * (week - 1) for year, week in numbered]
        ends = [_first_week(year + 1, weekday) if week else 0 for year, week in numbered]
        if all(start < end for start, end in zip(starts, ends, strict=True)):
            readings.append(np.array([_days(start, 7) for start in starts]))
    return min(readings, key=_unevenness, default=None)


def _first_week(year: int, weekday: int) -> int:
    """The first day of the week that holds 4 January."""
    fourth = date(year, 1, 4)
    return fourth.toordinal() - (fourth.weekday() - weekday) % 7


def _local_dates(texts: Sequence[str]) -> Values | None:
    """Dates such as 31/01/2020, if day first and month first do not give different orders."""
    found = [m for text in texts if (m := re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})", text))]
    readings = []
    for month, day in ((1, 2), (2, 1)):
        days = [span for m in found if (span := _calendar_day(int(m[3]), int(m[month]), int(m[day])))]
        if len(days) == len(texts):
            readings.append(np.array(days))
    if len({tuple(np.argsort(spans[:, 0])) for spans in readings}) != 1:
        return None
    return min(readings, key=_unevenness)


def _unevenness(spans: Values) -> float:
    steps = np.diff(np.sort(spans[:, 0]))
    return round(float(np.ptp(steps) / steps.sum()), 6) if steps.any() else 0.0
