"""Commands as text: the one that an export stands for, and the one that a table's headers suggest."""

import re
import shlex
from collections.abc import Mapping
from typing import Any

from sanova.errors import InputError, listing
from sanova.tables.exports.export import US_COUNTIES
from sanova.tables.ids import fold_label
from sanova.tables.table import Table

# For each flag, the words of a header that suggest it, the likeliest first.
_HINTS = {
    "cases": ("deaths", "cases", "observed", "count", "events", "incidence", "n", "obs"),
    "population": ("population", "pop", "person years", "pyears", "people", "births", "denominator"),
    "age": ("age", "agegroup", "agegrp", "ages"),
    "time": ("year", "period", "yr", "date"),
    "disease": ("disease", "cause", "site", "cancer"),
    "area": ("fips", "geoid", "id", "code", "area", "county", "district", "municipality", "tract", "region"),
}
_GROUPS = ("sex", "gender", "race", "ethnicity")
_NOT_COUNTS = ("rate", "adjusted", "percent")


def command_text(command: str, flags: Mapping[str, Any]) -> str:
    """A list repeats its flag, a tuple follows one flag, and True and False are switches."""
    words = ["sanova", command, *map(str, flags["data"])]
    for name, value in flags.items():
        if name == "data":
            continue
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        elif isinstance(value, tuple):
            words += [f"--{flag}", *(f"{each:g}" for each in value)]
        elif value is not None:
            words += [
                word
                for each in (value if isinstance(value, list) else [value])
                for word in (f"--{flag}", str(each))
            ]
    return shlex.join(words)


def missing_flags(table: Table, command: str, given: Mapping[str, Any], needed: list[str]) -> InputError:
    """The error for a table whose columns were not all named. It proposes a command, and runs none."""
    taken = {
        table.find(name)
        for value in given.values()
        for name in (value if isinstance(value, list) else [value])
        if isinstance(name, str)
    }
    free = {
        header: re.sub(r"[\W_]+", " ", fold_label(header))
        for header in table.frame.columns
        if header not in taken
    }
    free = {header: text for header, text in free.items() if not set(text.split()) & set(_NOT_COUNTS)}
    proposed: dict[str, Any] = {}
    for flag, hints in _HINTS.items():
        if flag in given:
            continue
        whole = [header for hint in hints for header, text in free.items() if text == hint]
        found = whole or [
            header for hint in hints for header, text in free.items() if f" {hint} " in f" {text} "
        ]
        if found:
            proposed[flag] = found[0]
            del free[found[0]]
        elif flag in needed:
            proposed[flag] = "COLUMN"
    if "by" not in given:
        proposed["by"] = [header for header, text in free.items() if set(text.split()) & set(_GROUPS)]
    if "area" in proposed | dict(given) and not {"map", "neighbors"} & set(given):
        is_fips = "fips" in fold_label(proposed.get("area", given.get("area")))
        proposed["map"] = US_COUNTIES if is_fips else "MAP_FILE"
    ordered = {flag: proposed[flag] for flag in ("map", "area", *_HINTS, "by") if flag in proposed}
    return InputError(
        f"Say which columns to use: {listing(f'--{flag}' for flag in needed)} "
        f"{'is' if len(needed) == 1 else 'are'} missing. The columns of {table.name} are "
        f"{listing(map(repr, table.frame.columns), most=40)}.\n"
        "Their names suggest this command. Check it, and fill in any word in capitals:\n\n"
        f"    {command_text(command, ordered | dict(given))}"
    )
