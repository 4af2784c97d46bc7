"""What the headings of a measured table mean: `Run Length [µm]`, `force_pN`, `Velocity SEM (nm/s)`."""

import re
from functools import lru_cache
from typing import NamedTuple

from ...workbook.inputs.text import tidy
from ...workbook.inputs.units import read_unit

_MEANS = {"run_length": "nm", "run_time": "s", "velocity": "nm/s", "diffusivity": "nm²/s", "end_force": "pN"}
_RUNS = {"time": "s", "length": "nm", "cargo_length": "nm", "min_time": "s", "cut_off": "", "bin_count": ""}
_RECORDING = {"frame_time": "s", "time_limit": "s", "min_length": "nm", "min_force": "pN", "trap_stiffness": "pN/nm"}
QUANTITIES = {"trap_force": "pN", **_RUNS, **_RECORDING, **_MEANS, **{f"{k}_se": unit for k, unit in _MEANS.items()}}
# The reader turns these into the quantities above.
_OF_POINTS = {"track": "", "movie": "", "position": "nm", "movie_end": "s"}
UNIT_OF = QUANTITIES | _OF_POINTS | {"ended": "", "unbinding_rate": "1/s", "unbinding_rate_se": "1/s"}
_MEASURED_MEANS = ("run_time", "run_length", "velocity", "diffusivity", "unbinding_rate")
MEASURED = ("time", "length", "cargo_length", "end_force", *_MEASURED_MEANS)
CONDITIONS = ("trap_force", "min_time", "movie_end", *_RECORDING)
MEAN_OF = {"time": "run_time", "length": "run_length"}
_USUAL = {
    "trap_force": "force, load, f, trap load, load force, clamp force, "
    + ", ".join(f"{kind} force, {kind} load" for kind in ("applied", "external", "hindering", "opposing")),
    "time": "duration, dur, dwell, dwell time, lifetime, run duration, track duration, "
    "attachment time, attachment duration",
    "length": "len, distance, displacement, run distance",
    "min_time": "min duration, minimum duration, minimum time, dead time, detection limit",
    "end_force": "force at detachment, "
    + ", ".join(f"{kind} force" for kind in ("detachment", "unbinding", "rupture", "release", "final")),
    "frame_time": "frame interval, time per frame, frame duration",
    "time_limit": "max duration, maximum duration",
    "min_length": "minimum length, min run length, minimum run length, length threshold",
    "min_force": "minimum force, force threshold, threshold force",
    "trap_stiffness": "stiffness, k trap",
    "cut_off": "censored",
    "ended": "ended, event observed, observed, event, uncensored",
    "movie_end": "movie end",
    "unbinding_rate": "unbinding rate, detachment rate, dissociation rate, release rate, off rate, k off, rate",
    "velocity": "speed, vel, v",
    "diffusivity": "diffusion coefficient",
}
_NAMES = {name.replace("_", ""): name for name in QUANTITIES if not name.endswith("_se")}
_NAMES |= {usual.replace(" ", ""): name for name, names in _USUAL.items() for usual in names.split(", ")}
_ERROR = r"(?:sem?|s e(?: m)?|(?:standard|std) ?err(?:or)?|err(?:or)?)"
_MEAN = r"(?:mean|average|avg)"
SPREAD = r"s ?d|std|(?:st|std|standard) ?dev(?:iation)?"
TRACK = re.compile(r"\b(track|trajectory|trace|particle)( ?(id|index|number|no|nr|n))?$|^tid$")
MOVIE = re.compile(r"^(movie|film|video)( ?(id|index|name|number|no|nr))?$")
PEAK = re.compile(r"\b(peak|max|maximum|maximal) ?force|\bforce (peak|max)")
_COUNTED = {"nm": "px|pix|pixels?", "s": "frames?|slices?"}
_UNCALIBRATED = "|".join([*_COUNTED.values(), "pts|points|samples|au"])
# In brackets or after "in", but not as in `5 µm`, `exposure (ms): 100` or a concentration in µM.
_IN_TITLE = re.compile(
    r"""(?:[(\[,;:=]|\b[ie]n\s) \s* ([^\s\d()[\],;:=]{2,}) (?<![a-zμ]M) (?=[\s)\],;]|$)
    (?! [)\]]?\s*[:=]\s*\d | [)\]]?[,;\t]\d | \s\d)""",
    re.VERBOSE,
)


class Heading(NamedTuple):
    """A heading's words and unit. `name` is their usual meaning, if any; it is "_se" for a bare standard error."""

    words: str
    unit: str
    name: str | None


def mean_name(name: str) -> str:
    """Return run_time for time and run_length for length, and any other name as it is."""
    return MEAN_OF.get(name, name)


def words_of(text: str) -> str:
    """Return the text as lower-case words without punctuation."""
    return " ".join(re.findall(r"[^\W_]+", tidy(text).casefold()))


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    """Return the words, the unit and the usual meaning of a heading. The unit may be an unknown one."""
    label, unit = _split_unit(tidy(text)) if len(text) <= 200 else ("", "")
    words = words_of(label)
    stem = re.sub(rf"^{_ERROR}(?: of)?\b|\b{_ERROR}$", "", words).strip()
    is_error = stem != words
    bare = re.sub(rf"^(?:the )?{_MEAN}\b|\b{_MEAN}$", "", stem).strip()
    name = _NAMES.get(bare.replace(" ", ""))
    if name == "unbinding_rate" and unit and not measures(unit, "1/s"):
        name = None
    if name and (is_error or bare != stem):
        name = mean_name(name)
    if is_error:
        name = f"{name or ''}_se" if f"{name}_se" in UNIT_OF or not bare else None
    return Heading(words, unit, name)


def headed(texts: list[str], label: str) -> list[int]:
    """Return the positions of the `texts` that are `label`, or else have its words, or else add a unit to them."""
    words = words_of(label)
    exact = [k for k, text in enumerate(texts) if text == label]
    alike = [k for k, text in enumerate(texts) if words and words_of(text) == words]
    return exact or alike or [k for k, text in enumerate(texts) if words and read_heading(text).words == words]


def is_statistic(text: str) -> bool:
    """Return whether a word under a heading names a statistic, such as a mean, an error, a spread or a count."""
    return bool(re.fullmatch(f"{_MEAN}|{_ERROR}|{SPREAD}|n|median|min|max", read_heading(text).words))


def is_unit(text: str) -> bool:
    """Return whether a cell is a unit by itself, or stands in brackets as one would."""
    return bool(read_unit(text) or re.fullmatch(rf"(?i)[(\[][^\d]*[)\]]|{_UNCALIBRATED}", text))


def title_units(title: str, wanted: str) -> list[str]:
    """Return the units in a title above a column that measure the same quantity as the unit `wanted`."""
    heading = read_heading(title)
    if UNIT_OF.get(heading.name or "") == wanted and is_unit(heading.unit):
        return [heading.unit]
    found = _IN_TITLE.findall(f"({tidy(title)})" if read_unit(title) else tidy(title))
    return [unit for unit in found if measures(unit, wanted)]


def measures(word: str, unit: str) -> bool:
    """Return whether `word` is a unit of the same quantity as `unit`. Frames and pixels count as units."""
    given, wanted = read_unit(word), read_unit(unit)
    if given and wanted:
        return given.kind == wanted.kind
    return unit in _COUNTED and bool(re.fullmatch(_COUNTED[unit], word.lower()))


def _split_unit(text: str) -> tuple[str, str]:
    """Return a heading without its unit, and that unit, which stands in brackets or else at the heading's end.

    A word for a mean or an error may move to the heading's front.
    """
    brackets = r"\(([^()]*(?:\([^()]*\))?)\)|\[([^][]*)\]"  # such as (nm), (1/(s pN)) or [nm]
    for bracket in reversed(list(re.finditer(brackets, text))):
        inside = (bracket[1] or bracket[2] or "").strip()
        if not re.fullmatch(f"{_ERROR}|{_MEAN}", words_of(inside)):
            return text[: bracket.start()] + " " + text[bracket.end() :], "" if inside == "-" else inside
    text = re.sub(r"(?i)\bs\.e\.m\b", "sem", text)  # whose m is no metre
    text = re.sub(r"(?i)(?<![^\W_])(standard|std)[\s_.]*err(or)?(?![^\W_])\.?", "sem", text)  # as one word
    # In run_length_um_se, the unit is not the last word.
    text = re.sub(rf"(?i)^(.+)[\s_]({_ERROR}|{_MEAN})$", r"\2 \1", text)
    for gap in re.finditer(r"(?<=\w)(?: in |[\s_,/.-]+)", text):
        ending = text[gap.end() :].rstrip(".")  # R writes `Force (pN)` as Force..pN.
        unit = re.sub(r"[_.](?:per_)?", "/", ending)  # nm_per_s, nm_s and nm.s all mean nm/s
        name = _NAMES.get(words_of(text[: gap.start()]).replace(" ", ""))
        if name and unit.lower() in ("n", "min") and not measures(unit, UNIT_OF[name]):  # a count or a minimum
            break
        if read_unit(unit) or re.fullmatch(rf"(?i)({_UNCALIBRATED})(/\w+)?|\w+/({_UNCALIBRATED})", unit):
            return text[: gap.start()], unit
    return text, ""
