"""What the headings of a measured table mean: `Run Length [µm]`, `force_pN`, `Velocity SEM (nm/s)`."""

import re
from functools import lru_cache
from typing import NamedTuple

from ..inputs.text import tidy
from ..inputs.units import read_unit

_MEANS = {"run_length": "nm", "run_time": "s", "velocity": "nm/s", "diffusivity": "nm²/s"}
_RUNS = {"time": "s", "length": "nm", "cargo_length": "nm", "min_time": "s", "cut_off": ""}
UNITS = {"trap_force": "pN", **_RUNS, **_MEANS, **{f"{name}_se": unit for name, unit in _MEANS.items()}}
MEAN_OF = {"time": "run_time", "length": "run_length"}
_USUAL = {
    "trap_force": "force, load, f, trap load, load force, clamp force, "
    + ", ".join(f"{kind} force, {kind} load" for kind in ("applied", "external", "hindering", "opposing")),
    "time": "duration, dur, dwell, dwell time, lifetime, run duration, attachment time, attachment duration",
    "length": "len, distance, displacement, run distance",
    "min_time": "min duration, minimum duration, minimum time, dead time, detection limit",
    "cut_off": "censored",
    "velocity": "speed, vel, v",
    "diffusivity": "diffusion coefficient",
}
_NAMES = {name.replace("_", ""): name for name in UNITS if not name.endswith("_se")}
_NAMES |= {usual.replace(" ", ""): name for name, names in _USUAL.items() for usual in names.split(", ")}
_ERROR = r"(?:sem?|s e(?: m)?|(?:standard|std) ?err(?:or)?|err(?:or)?)"
_MEAN = r"(?:mean|average|avg)"
SPREAD_OR_COUNT = re.compile(r"s ?d|std|(?:st|std|standard) ?dev(?:iation)?|n")
_UNCALIBRATED = r"px|pix|pixels?|frames?|pts|points|samples|au"


class Heading(NamedTuple):
    """`name` is the usual meaning of `words`, if they have one; it is "_se" for a standard error by itself."""

    words: str
    unit: str
    name: str | None


def words_of(text: str) -> str:
    """Lower-case words without punctuation."""
    return " ".join(re.findall(r"[^\W_]+", tidy(text).casefold()))


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    """Split off the unit, which may be one that nothing knows, and look the rest up."""
    label, unit = _split_unit(tidy(text)) if len(text) <= 200 else ("", "")
    words = words_of(label)
    stem = re.sub(rf"^{_ERROR}(?: of)?\b|\b{_ERROR}$", "", words).strip()
    is_error = stem != words
    bare = re.sub(rf"^(?:the )?{_MEAN}\b|\b{_MEAN}$", "", stem).strip()
    name = _NAMES.get(bare.replace(" ", ""))
    if name and (is_error or bare != stem):
        name = MEAN_OF.get(name, name)
    if is_error:
        name = f"{name or ''}_se" if name in _MEANS or not bare else None
    return Heading(words, unit, name)


def headed(texts: list[str], label: str) -> list[int]:
    """Which of `texts` are `label`, or failing that, are `label` and a unit."""
    words = words_of(label)
    exact = [k for k, text in enumerate(texts) if text == label]
    alike = [k for k, text in enumerate(texts) if words and words_of(text) == words]
    return exact or alike or [k for k, text in enumerate(texts) if words and read_heading(text).words == words]


def _split_unit(text: str) -> tuple[str, str]:
    for bracket in reversed(list(re.finditer(r"\(([^()]*(?:\([^()]*\))?)\)|\[([^][]*)\]", text))):
        inside = (bracket[1] or bracket[2] or "").strip()
        if not re.fullmatch(f"{_ERROR}|{_MEAN}", words_of(inside)):
            return text[: bracket.start()] + " " + text[bracket.end() :], "" if inside == "-" else inside
    text = re.sub(r"(?i)\bs\.e\.m\b", "sem", text)  # whose m is no metre
    text = re.sub(r"(?i)(?<![^\W_])(standard|std)[\s_.]*err(or)?(?![^\W_])\.?", "sem", text)  # as one word
    # In run_length_um_se, the unit is not the last word.
    text = re.sub(rf"(?i)^(.+)[\s_]({_ERROR}|{_MEAN})$", r"\2 \1", text)
    for gap in re.finditer(r"(?<=\w)(?: in |[\s_,/.-]+)", text):
        ending = text[gap.end() :].rstrip(".")  # R writes `Force (pN)` as Force..pN.
        unit = re.sub(r"[_.](?:per_)?", "/", ending)
        if read_unit(unit) or re.fullmatch(rf"(?i)({_UNCALIBRATED})(/\w+)?|\w+/({_UNCALIBRATED})", unit):
            return text[: gap.start()], unit
    return text, ""
