"""A user's file as bytes, and its bytes as text."""

import codecs
import json
import re
from pathlib import Path

from bs4 import UnicodeDammit


def read_bytes(path: Path | str, limit: int) -> bytes:
    """Return the whole file, or refuse it without reading on if it has more than `limit` bytes."""
    with open(Path(path).expanduser(), "rb") as file:
        raw = file.read(limit + 1)
    if len(raw) > limit:
        raise ValueError(f"{path}: this kind of file may be at most {limit:,} bytes")
    return raw


def decode(raw: bytes, encoding: str | None = None) -> str:
    """Return the text of UTF-8, -16, -32 or Windows-1252 bytes, or of `encoding`, with plain newlines."""
    try:
        likeliest = codecs.lookup(encoding).name if encoding else json.detect_encoding(raw)
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}: give one such as cp1251 or shift_jis") from None
    raw = raw or b"\n"  # UnicodeDammit logs a false complaint about an empty file
    text = UnicodeDammit(raw, user_encodings=[likeliest, "cp1252", "latin-1"]).unicode_markup or ""
    # A comment in another code page can come out as control characters, which YAML refuses or takes for line ends.
    text = re.sub("[\x80-\x9f]", "\N{REPLACEMENT CHARACTER}", text)
    text = re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\x1a\0")
    return re.sub(r"(?m)^```\w* *$", "", text)  # fences come along when text is copied from Markdown
