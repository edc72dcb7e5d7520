"""Reading a TOML file, however its editor saved it."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from crithab.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# TOML reads the "\b" of "data\bed.tif" as a backspace, and refuses most other Windows paths.
_QUOTED_PATH = re.compile(r'(\b(?:path|dem|outline|species|extends)\s*=\s*")([^"\n]*\\[^"\n]*)"')


def read_toml(path: Path) -> dict[str, Any]:
    try:
        text = _decoded(path.read_bytes())
    except OSError as error:
        raise InputError(f"the file can't be read ({error.strerror}). Check its name and folder.") from error
    text = re.sub(r"\r\n?", "\n", text).rstrip("\x1a")
    text = _QUOTED_PATH.sub(lambda match: f'{match[1]}{_forward_slashes(match[2])}"', text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explained(error, text)) from error


def _decoded(data: bytes) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8-sig")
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


def _forward_slashes(path: str) -> str:
    if re.fullmatch(r"(?:[^\\]|\\u[0-9a-fA-F]{4})*", path):
        return path
    return ("/" if path.startswith("\\\\") else "") + re.sub(r"\\+", "/", path)


def _explained(error: tomllib.TOMLDecodeError, text: str) -> str:
    place = re.search(r"line (\d+)", str(error))
    line = (text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]).strip()
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        fix = 'Use straight quotes ("), not curly ones.'
    elif re.search(r"[\xa0\u200b\ufeff]", line):
        fix = "The line holds an invisible character, such as a no-break space. Type it again."
    elif "\\" in line:
        fix = "Put text that has a backslash in single quotes."
    elif re.search(r"=\s*-?\d+,\d", line):
        fix = "Write numbers with a decimal point and no thousands separator."
    else:
        fix = 'Give each key once, as key = value, with text in "quotes" and numbers without units.'
    return f"this is not valid TOML. {error}: {line[:120]}\n{fix}"
