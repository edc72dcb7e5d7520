"""Reading a text file, however it was saved."""

import codecs
import re
from pathlib import Path

from crithab.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    try:
        text = _decoded(path.read_bytes())
    except OSError as error:
        raise InputError(f"the file can't be read ({error.strerror}). Check its name and folder.") from error
    return re.sub(r"\r\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a\0")


def _decoded(data: bytes) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and len(data) > 3 and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        # Legacy code pages can't be told apart from a few letters, and a misread name could end up in law.
        line = data.count(b"\n", 0, error.start) + 1
        text = data.decode("cp1252", errors="replace")
        if _is_western(text):
            return text
        raise InputError(f"line {line} is not in UTF-8. Save the file again with the encoding UTF-8.") from error


def _is_western(text: str) -> bool:
    """Whether text read as Windows-1252 looks it: accented letters stand among plain ones, with common signs."""
    odd = re.search(r"[^\x00-\x7fÀ-ÖØ-öø-ÿŒœ²³°±×µ«»\xa0\u2013\u2014\u2018\u2019\u201c\u201d…]", text)
    return not odd and not re.search(r"[À-ÿ]{3}|[a-z][À-Þ]", text)
