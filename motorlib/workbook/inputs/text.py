"""Text as editors save it and as people type it, and errors that say where it was typed."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

# The longer mark comes first, since UTF-32's can begin with UTF-16's.
_MARKS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)}
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
# These stand at the same place in nearly all of Windows' one-byte code pages, so reading them is no guess.
_SHARED_SIGNS = set("µ°±·–—‘’“”\N{NO-BREAK SPACE}")
_PLAIN = str.maketrans("−‐‑‒–—∕⁄", "------//", "\N{ZERO WIDTH SPACE}\N{WORD JOINER}\u200e\u200f\ufeff")
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"


def read_bytes(path: Path | str, limit: int) -> bytes:
    """The whole file, which is refused without being read if it is larger than `limit`."""
    with open(Path(path).expanduser(), "rb") as file:
        raw = file.read(limit + 1)
    if len(raw) > limit:
        raise ValueError(f"{path}: this kind of file may be at most {limit:,} bytes")
    return raw


def decode(raw: bytes, path: Path | str, encoding: str | None = None) -> tuple[str, set[str]]:
    """UTF-8, -16 or -32, and Windows-1252 for any byte that is none of these. Every line ends in a plain newline.

    With the text come those of its characters that are right only if the code page is Windows-1252.
    """
    encoding = next((name for name, marks in _MARKS.items() if raw.startswith(marks)), encoding)
    if encoding is None and 0 in raw[:2]:  # UTF-16 without its mark
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding) if encoding else raw.decode("utf-8", "surrogateescape")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}: give one such as cp1251 or shift_jis") from None
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise ValueError(f"{path}, line {line}: this is not {encoding} text; save the file as UTF-8") from None
    guessed = {_WESTERN[ord(byte)] for byte in re.findall("[\udc80-\udcff]", text)}
    if guessed:  # in an Asian code page, bytes can happen to spell UTF-8's control characters and line ends
        text = re.sub("[\x80-\x9f\u2028\u2029]", "\N{REPLACEMENT CHARACTER}", text.translate(_WESTERN))
    text = re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\x1a\0")
    without_fences = re.sub(r"(?m)^```\w* *$", "", text)  # which come along when text is copied from Markdown
    return without_fences, guessed - _SHARED_SIGNS


def tidy(text: str) -> str:
    """Typographic minus signs, wide digits and no-break spaces become their plain forms, and 10⁴ becomes 10^4."""
    if text.isascii():
        return text.strip()
    text = re.sub(f"[{_RAISED}]+", r"^\g<0>", text)
    # Unicode's own folding would run 1½ and 10₂ together as digits.
    kept = (
        c if unicodedata.category(c) == "No" and c not in _RAISED else unicodedata.normalize("NFKC", c) for c in text
    )
    return unicodedata.normalize("NFC", "".join(kept)).translate(_PLAIN).strip().strip("“”‘’")


def letters(text: str) -> str:
    """What is left of a name without its case and separators: `Kinesin 1` and `kinesin-1` have the same letters."""
    return re.sub(r"[\s_-]", "", tidy(text)).rstrip(".").casefold()


class Placed:
    """A value from a parameter file, whose `place` names the file and the line."""

    place = ""


class PlacedText(Placed, str):
    """A single value, exactly as it was typed."""


class PlacedList(Placed, list[Any]):
    """A list, placed at its first line."""


class PlacedDict(Placed, dict[Any, Any]):
    """A mapping, placed at its first line."""


P = TypeVar("P", bound=Placed)


def placed(value: P, place: str) -> P:
    """`value`, now knowing its place."""
    value.place = place
    return value


@contextmanager
def blame(value: object, part: str = "") -> Iterator[None]:
    """Start a refusal with the place of `value`, unless it has a more exact one, and then with `part`, if given."""
    try:
        yield
    except (TypeError, ValueError) as error:
        place, cause = getattr(error, "place_and_cause", ("", str(error)))
        place = place or (value.place if isinstance(value, Placed) else "")
        cause = f"{part}: {cause}" if part else cause
        error.args = (f"{place}: {cause}" if place else cause,)
        vars(error)["place_and_cause"] = (place, cause)
        raise
