"""Decode a text file by its byte-order mark, as UTF-8 or as Western Windows text, and otherwise ask."""

import codecs
import re

from sanova.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAMPLE = 200_000
# Western words hold accents singly or in pairs. Other scripts, read as Western, give long runs of them.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{4}|[£¥¯][a-zà-ÿ]|[A-Za-z][¢-¦¨ª¬¯±³¶¸¹¼-¾×÷ƒˆ˜‰‡][A-Za-z]")
_ACCENTS_ALONE = re.compile(r"(?<![A-Za-z])[À-ÿ][^\x00-\x7f]+(?![A-Za-z])")


def decode(raw: bytes, name: str, encoding: str | None) -> tuple[str, list[str]]:
    """The file's text, and a note if its encoding had to be inferred."""
    marked = next((codec for mark, codec in _MARKS if raw.startswith(mark)), None)
    if codec := encoding or marked or _unmarked_utf16(raw):
        return _decode_as(raw, name, codec).removeprefix("\ufeff"), []
    if re.search(rb"[\x01-\x08\x0e-\x19]", raw[:2000]):
        raise InputError(
            f"{name} is not a CSV, spreadsheet, Parquet, Stata, SAS, SPSS or R file. Save it as one."
        )
    try:
        return raw.decode("utf-8"), []
    except UnicodeDecodeError as error:
        first = error.start
    line = len(raw[: first + 1].splitlines())
    text = raw.decode("cp1252", errors="replace")
    excerpt = text[max(first - 100, 0) : first + _SAMPLE]
    as_utf8 = raw.decode("utf-8", errors="replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", as_utf8[: first + _SAMPLE])) >= as_utf8.count("\ufffd"):
        raise InputError(
            f"{name} mixes encodings: it is UTF-8, but the byte 0x{raw[first]:02X} in line {line} is not. "
            "Retype that character and save the file as UTF-8."
        )
    if "\ufffd" in text or _NOT_WESTERN.search(excerpt) or _ACCENTS_ALONE.search(excerpt):
        raise InputError(
            f"The encoding of {name} is not UTF-8 (see line {line}), and the file does not say what it is. "
            f"{_advice(raw[max(raw.rfind(b',', 0, first), 0) :][:_SAMPLE])}"
        )
    word = re.findall(r"\w*[^\x00-\x7f]\w*", excerpt)[0]
    return text, [
        f"{name} is not UTF-8, and was read as Western Windows text (cp1252), which gives {word!r} in "
        f"line {line}. If that is garbled, name the encoding with encoding= (--encoding)."
    ]


def require_encoding(encoding: object) -> None:
    """Refuse the name of an encoding that Python lacks."""
    try:
        "a".encode(encoding)  # type: ignore[arg-type]
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"There is no text encoding {encoding!r}. Common ones are 'utf-8', 'utf-16' and 'cp1252'."
        ) from None


def _unmarked_utf16(raw: bytes) -> str | None:
    start = raw[:2000]
    for codec, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if len(start) / 4 < high_bytes.count(0) >= 0.9 * start.count(0):
            return codec
    return None


def _decode_as(raw: bytes, name: str, codec: str) -> str:
    try:
        return raw.decode(codec)
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(codec, errors="replace").count("\n") + 1
        raise InputError(
            f"Line {line} of {name} is not valid in the encoding {codec}. Name the right one with "
            "encoding= (--encoding), or save the file as UTF-8."
        ) from error


def _advice(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    pages = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp874", "mac_roman"]
    best = from_bytes(sample, cp_isolation=[*pages, "cp932", "cp949", "cp950", "gb18030"]).best()
    guess = f" It may be {best.encoding}." if best else ""
    return (
        "Save it as UTF-8, or name its code page with encoding= (--encoding): cp1250 is Central European, "
        f"cp1251 Cyrillic, cp932 Japanese, cp949 Korean and gbk Chinese.{guess}"
    )
