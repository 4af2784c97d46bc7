"""A user's file as bytes, and its bytes as text."""

import codecs
import json
import re
from pathlib import Path

from bs4 import UnicodeDammit

_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # what "surrogateescape" makes of a byte that is not UTF-8


def read_bytes(path: Path | str, limit: int) -> bytes:
    """Return the whole file, or refuse it without reading on if it has more than `limit` bytes."""
    with open(Path(path).expanduser(), "rb") as file:
        raw = file.read(limit + 1)
    if len(raw) > limit:
        raise ValueError(f"{path}: this kind of file may be at most {limit:,} bytes")
    return raw


def decode(raw: bytes, path: Path | str, encoding: str | None = None) -> str:
    """Return the text of UTF-8, -16, -32 or Windows-1252 bytes, or of `encoding`, with plain newlines."""
    try:
        likeliest = codecs.lookup(encoding).name if encoding else json.detect_encoding(raw)
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}: give one such as cp1251 or shift_jis") from None
    raw = raw or b"\n"  # UnicodeDammit logs a false complaint about an empty file
    text = UnicodeDammit(raw, user_encodings=[likeliest, "cp1252", "latin-1"]).unicode_markup or ""
    if likeliest.startswith("utf-8"):
        _refuse_mixed_encodings(raw, path)
    # A comment in another code page can come out as control characters, which YAML refuses or takes for line ends.
    text = re.sub("[\x80-\x9f]", "\N{REPLACEMENT CHARACTER}", text)
    text = re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\x1a\0")
    return re.sub(r"(?m)^```\w* *$", "", text)  # fences come along when text is copied from Markdown


def _refuse_mixed_encodings(raw: bytes, path: Path | str) -> None:
    """Refuse UTF-8 that has a stray byte. All of it would be read as Windows-1252, which turns µ into Âµ."""
    text = raw.decode("utf-8-sig", "surrogateescape")
    stray = _STRAY_BYTE.search(text)
    # Text in a code page may spell UTF-8 by chance, but seldom for a whole stretch between two ASCII characters.
    if stray and not all(map(_STRAY_BYTE.search, re.findall(r"[^\0-\x7f]+", text))):
        line = len(text[: stray.end()].splitlines())
        raise ValueError(
            f"{path}, line {line}: a character here is not in UTF-8, although others in the file are. "
            "Open the file as UTF-8, retype or delete the garbled characters, and save it"
        )
