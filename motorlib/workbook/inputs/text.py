"""Text as people type it, and errors that say where it was typed."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

_PLAIN = str.maketrans("−‐‑‒–—∕⁄", "------//", "\N{ZERO WIDTH SPACE}\N{WORD JOINER}\u200e\u200f\ufeff")
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"


def tidy(text: str) -> str:
    """Return text with plain forms of typographic minus signs, wide digits and no-break spaces, and 10^4 for 10⁴."""
    if text.isascii():
        return text.strip()
    # µ looks like this where UTF-8 was taken for Windows-1252, as by Excel. A missed µm is a factor of 1,000.
    text = re.sub("Âµ|Î¼", "µ", text)
    text = re.sub(f"[{_RAISED}]+", r"^\g<0>", text)
    # Unicode's own folding would run 1½ and 10₂ together as digits.
    kept = (
        c if unicodedata.category(c) == "No" and c not in _RAISED else unicodedata.normalize("NFKC", c) for c in text
    )
    return unicodedata.normalize("NFC", "".join(kept)).translate(_PLAIN).strip().strip("“”‘’")


def letters(text: str) -> str:
    """Return a name without its case and separators, so that `Kinesin 1` and `kinesin-1` compare equal."""
    return re.sub(r"[\s_-]", "", tidy(text)).rstrip(".").casefold()


class Placed:
    """A value from a parameter file, whose `place` names the file and the line."""

    place = ""


@contextmanager
def blame(value: object, part: str = "") -> Iterator[None]:
    """Prefix any refusal raised in the block with the file and line of `value`, if known, and then with `part`.

    Blocks may be nested, and the innermost place is kept.
    """
    try:
        yield
    except (TypeError, ValueError) as error:
        place, cause = getattr(error, "place_and_cause", ("", str(error)))
        place = place or (value.place if isinstance(value, Placed) else "")
        cause = f"{part}: {cause}" if part else cause
        error.args = (f"{place}: {cause}" if place else cause,)
        vars(error)["place_and_cause"] = (place, cause)
        raise
