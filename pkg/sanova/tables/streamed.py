"""Read a few columns of a file of many millions of rows, without holding the rest of it."""

import codecs
from collections.abc import Hashable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sanova.tables import formats
from sanova.tables.assemble import assemble
from sanova.tables.delimited import split_text
from sanova.tables.encoding import decode
from sanova.tables.headers import name_columns
from sanova.tables.marks import Marks
from sanova.tables.read import load_table
from sanova.tables.select import keep_rows
from sanova.tables.table import Table

# A smaller file, once unpacked, is read as any other table is.
LARGE_BYTES = 5_000_000
_SAMPLE_BYTES, _BLOCK_BYTES = 100_000, 8 << 20


class LongFile:
    """A file of records. `sample` has its columns and its first rows, or all of them if it is small.

    Attributes:
        misshapen: The lines that `read` could not split into the header's columns.
    """

    def __init__(self, file: Path, options: Mapping[str, Any]) -> None:
        self.file, self.options, self.misshapen = file, options, list[int]()
        with formats.open_unpacked(file) as stream:
            head = stream.read(LARGE_BYTES)
        self._kind = formats.format_of(head) if len(head) == LARGE_BYTES else None
        sample = None
        if self._kind == "parquet":
            import pyarrow.parquet as pq

            with formats.damage_explained(file.name, "parquet"):
                sample = Table(next(pq.ParquetFile(file).iter_batches(1000)).to_pandas(), file.name)
        elif self._kind == "text":
            sample = self._text_sample(head[:_SAMPLE_BYTES])
        if sample is None:
            self._kind, sample = None, load_table(file, **{**options, "where": None})
        self.sample = sample

    def read(self, trimming: Mapping[Hashable, str | None]) -> Table:
        """These columns, in the rows that `where` keeps.

        Each header may have a pattern, whose first group is all that matters of a cell. Without its hour,
        a time has few enough values to be held as a code.
        """
        where = self.options.get("where") or {}
        table = self.sample
        if self._kind is not None:
            wanted = {self.sample.column(name).name: None for name in where} | dict(trimming)
            with formats.damage_explained(self.file.name, self._kind):
                table = self._parquet(list(wanted)) if self._kind == "parquet" else self._text(wanted)
            gaps = Marks.given(None, self.options.get("missing")).missing
            for header, column in table.frame.items() if gaps else ():
                marks = [value for value in column.unique() if str(value).strip() in gaps]
                table.frame[header] = column.mask(column.isin(marks))
        return keep_rows(table, where)

    def _text_sample(self, head: bytes) -> Table | None:
        """None for a layout that is more than a header and its rows."""
        marked = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        self._encoding, name = self.options.get("encoding") or ("utf-16" if marked else None), self.file.name
        if self._encoding:
            text = head.decode(self._encoding, errors="ignore").removeprefix("\ufeff").rpartition("\n")[0]
        else:
            text = decode(head.rpartition(b"\n")[0], name, None)[0]
        delimiter = self.options.get("delimiter")
        sheet = split_text(text, name, "\t" if delimiter in ("tab", "\\t") else delimiter, [])
        sample = assemble(sheet, decimal=".", header_row=self.options.get("header_row"), marks=Marks())
        first = sheet.lines.index(int(np.asarray(sample.lines)[0]))
        header = next(row for row in reversed(sheet.rows[:first]) if "".join(row).strip())
        self._headers, self._delimiter = name_columns(header, []), sheet.delimiter
        self._first_line = sheet.lines[first]
        named = [name for name in self._headers if name]
        is_plain = len(header) == len(sheet.rows[first]) and set(named) <= set(sample.frame.columns)
        return replace(sample, frame=sample.frame[named]) if is_plain else None

    def _text(self, trimming: Mapping[Hashable, str | None]) -> Table:
        from pyarrow import csv

        names = {str(self._headers.index(str(header))): header for header in trimming}
        skipped = []

        def skip(row: Any) -> str:
            skipped.append(row.number)
            if row.text.strip():
                self.misshapen.append(row.number)
            return "skip"

        with formats.open_unpacked(self.file) as stream:
            reader = csv.open_csv(
                stream,
                csv.ReadOptions(
                    use_threads=False,
                    block_size=_BLOCK_BYTES,
                    skip_rows=self._first_line - 1,
                    column_names=list(map(str, range(len(self._headers)))),
                    encoding=self._encoding or "utf8",
                ),
                csv.ParseOptions(
                    delimiter=self._delimiter,
                    newlines_in_values=True,
                    ignore_empty_lines=False,
                    invalid_row_handler=skip,
                ),
                csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.binary()), include_columns=list(names)
                ),
            )
            pieces: dict[str, list[pa.Array]] = {name: [] for name in names}
            for batch in reader:
                for name, header in names.items():
                    cells = batch[name]
                    if pattern := trimming[header]:
                        cells = pc.replace_substring_regex(cells, f"^{pattern}$", r"\1")
                    pieces[name].append(cells.dictionary_encode())
        frame = pd.DataFrame({header: _categorical(pieces.pop(name)) for name, header in names.items()})
        lines = np.arange(len(frame) + len(skipped)) + self._first_line
        lines = np.delete(lines, np.array(skipped, dtype=int) - self._first_line)
        return Table(frame, self.file.name, lines=lines, line_word="line")

    def _parquet(self, headers: list[Hashable]) -> Table:
        import pyarrow.parquet as pq

        frame = pd.DataFrame()
        for header in headers:
            column = pq.read_table(self.file, columns=[header], read_dictionary=[header])[0]
            frame[header] = column.to_pandas(date_as_object=False)
        return Table(frame, self.file.name, lines=np.arange(1, len(frame) + 1))


def _categorical(pieces: list[pa.Array]) -> pd.Categorical:
    column = pa.chunked_array(pieces).unify_dictionaries().combine_chunks()
    codes, texts = pd.factorize(np.array([_decoded(cell) for cell in column.dictionary.to_pylist()], object))
    return pd.Categorical.from_codes(codes.astype(np.int32)[column.indices.to_numpy()], texts)


def _decoded(cell: bytes) -> str | None:
    try:
        return cell.decode().strip() or None
    except UnicodeDecodeError:
        return cell.decode("cp1252", errors="replace").strip()
