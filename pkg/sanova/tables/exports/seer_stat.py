"""A SEER*Stat export: a text file, and the dictionary (.dic) that names its columns and labels its codes."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from sanova.errors import InputError, counted, warn
from sanova.tables.delimited import split_text
from sanova.tables.exports.export import US_COUNTIES, Export
from sanova.tables.sheet import Sheet
from sanova.tables.table import Table

_DELIMITERS = {"tab": "\t", "comma": ",", "space": " ", "semicolon": ";"}
_MISSING = {"period": ".", "space": "", "blank": "", "empty": "", "none": ""}


@dataclass(frozen=True)
class Dictionary:
    """The sections of a dictionary, which is an INI file, by their folded names."""

    file: Path
    sections: dict[str, dict[str, str]]

    def option(self, name: str, default: str) -> str:
        return self.sections["export options"].get(name, default).casefold()

    @property
    def headers(self) -> list[str]:
        names = {
            int(found[1]): value
            for title, entries in self.sections.items()
            if title.endswith("variables")
            for key, value in entries.items()
            if (found := re.fullmatch(r"var(\d{1,4})name", key))
        }
        return [names[number] for number in sorted(names)]

    def data_file(self) -> Path:
        """The export beside it: of the same name, or of the name that it records."""
        recorded = PureWindowsPath(self.sections.get("system", {}).get("output filename", "")).name
        for name in (*(self.file.stem + suffix for suffix in (".txt", ".gz", ".csv", ".TXT")), recorded):
            if (self.file.parent / name).is_file():
                return self.file.parent / name
        raise InputError(
            f"{self.file.name} only describes an export. Put its data, {self.file.stem}.txt, beside it."
        )


def find_dictionary(file: Path) -> Dictionary | None:
    """The dictionary that this file is, or that lies beside it under its name."""
    stem = re.sub(r"(?i)(\.txt)?\.gz$|\.(txt|csv|dic)$", "", file.name)
    for path in (file.parent / (stem + suffix) for suffix in (".dic", ".DIC")):
        try:
            text = path.read_bytes().decode("cp1252", errors="replace").removeprefix("ï»¿")
        except (OSError, ValueError):
            continue
        sections: dict[str, dict[str, str]] = defaultdict(dict)
        title = ""
        for line in map(str.strip, text.splitlines()):
            if line.startswith("[") and line.endswith("]"):
                title = line[1:-1].strip().casefold()
            elif "=" in line:
                key, _, value = line.partition("=")
                sections[title][key.strip().strip('"').casefold()] = value.strip().strip('"').strip()
        found = Dictionary(path, dict(sections))
        if "export options" in sections and found.headers:
            return found
    return None


def read_export(
    text: str, name: str, dictionary: Dictionary, delimiter: str | None, notes: list[str]
) -> Sheet:
    """The rows under the dictionary's names, with labels in place of their numbers."""
    declared = _DELIMITERS.get(dictionary.option("field delimiter", "tab").replace("-", ""))
    sheet, headers = split_text(text, name, delimiter or declared, notes), dictionary.headers
    filled = [(line, row) for line, row in zip(sheet.lines, sheet.rows, strict=True) if row]
    if dictionary.option("variable names included", "false") == "true":
        filled = filled[1:]
    numbered = dictionary.option("variable format", "numeric").startswith("numeric")
    labels = [
        dictionary.sections.get(f"format={header.casefold()}", {}) if numbered else {} for header in headers
    ]
    gap = dictionary.option("missing character", "period")
    gap, n_gaps, rows = _MISSING.get(gap, gap), 0, [headers]
    for line, row in filled:
        if len(row) != len(headers):
            raise InputError(
                f"Line {line} of {name} has {counted(len(row), 'value')}, but {dictionary.file.name} names "
                f"{len(headers)}. Export it again with the labels in quotes, or move a dictionary that is "
                "not its own away."
            )
        cells = ["" if cell.strip().casefold() == gap else cell.strip() for cell in row]
        n_gaps += cells.count("")
        rows.append([known.get(cell, cell) for cell, known in zip(cells, labels, strict=True)])
    notes.append(f"Read {name} with the column names and labels of {dictionary.file.name}, from SEER*Stat.")
    if n_gaps and dictionary.option("flags included", "true") == "false":
        notes.append(
            f"{name} has {counted(n_gaps, 'empty cell')} and was exported without its flags, so a suppressed "
            "count cannot be told from a missing one. That biases rates upward: export it with the flags."
        )
        warn(notes[-1])
    return Sheet(name, rows, [0, *(line for line, _ in filled)], sheet.delimiter, notes)


def recognise(table: Table) -> Export | None:
    """A rate session by county, with its counts and populations."""
    headers = [str(header) for header in table.frame.columns]
    if not {"State-county", "Count", "Population"} <= set(headers):
        return None
    # The variables come before the statistics.
    statistic = next(at for at, name in enumerate(headers) if re.search(r"Rate|^Count$|^Population$", name))
    variables = [name for name in headers[:statistic] if name != "State-county"]
    found: dict[str, Any] = {"map": US_COUNTIES, "area": "State-county"}
    found |= {"cases": ["Count"], "population": ["Population"]}
    for role, start in (("age", "Age"), ("time", "Year"), ("disease", "Site|Cause|COD")):
        if named := [name for name in variables if re.match(rf"({start})\b", name)]:
            found[role] = named[0]
            variables.remove(named[0])
    found |= ({"by": variables} if variables else {}) | ({"standard": "us2000"} if "age" in found else {})
    return Export("SEER*Stat", "", found.copy)
