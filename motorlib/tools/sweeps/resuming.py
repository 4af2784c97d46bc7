"""Going on with a sweep that an earlier version may have begun: what counts as a change, and what it keeps."""

import ast
import json
import re
import reprlib
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any

import yaml

from ...model.setup import Setup
from ...simulation.schemes import choose_scheme
from ...simulation.survey import Survey
from ...workbook.inputs.parameters import DEFAULTS, parse_settings
from .former_presets import corrected
from .plan import Place, Plan


def differences(stored: dict[str, Any], wanted: dict[str, Any]) -> list[str]:
    """How the settings of two plans differ, in words."""
    return list(_differences(_in_todays_terms(stored), _in_todays_terms(wanted)))


def with_kept_presets(stored: dict[str, Any], wanted: dict[str, Any]) -> dict[str, Any]:
    """`wanted`, with the stored numbers for each motor that differs only because its preset has been corrected."""
    before, teams = _in_todays_terms(stored).get("motors", []), _in_todays_terms(wanted).get("motors", [])
    kept = set()
    for old_team, team in zip(before, teams, strict=False):
        for index, (old, motor) in enumerate(zip(old_team, team, strict=False)):
            preset, today = corrected(old)
            if preset and today == motor:
                team[index] = old
                kept.add(preset)
    if not kept:
        return wanted
    wanted = wanted | {"motors": teams}
    if not differences(stored, wanted):
        note = "has been corrected since this sweep was begun. The sweep keeps the old numbers, at new points too"
        print(
            f"The preset {' and '.join(sorted(kept))} {note}; for the new ones choose another --out.", file=sys.stderr
        )
    return wanted


def kept_default_motors(declared: dict[str, Any], used: Any) -> dict[str, Any]:
    """What to inject into a user's notebook that picks its own motors, if it has `used` a preset since corrected."""
    presets = {corrected(motor)[0] for motor in used if isinstance(motor, dict)} - {None}
    if not presets:
        return {}
    with suppress(KeyError, TypeError, ValueError):  # unless its parameters cell names them plainly
        stored, default = {"motors": [used]}, {"motors": [ast.literal_eval(declared["motors"])]}
        if not differences(stored, with_kept_presets(stored, default)):
            return {"motors": used}
    note = (
        "has been corrected since this sweep was begun. If the notebook's code names it, new points use the new numbers"
    )
    print(f"The preset {presets.pop()} {note}: choose another --out, so as not to mix the two.", file=sys.stderr)
    return {}


def injections(
    plan: Plan, wanted: list[Place], finished: set[Place], result: Callable[[Place], Any], declared: dict[str, Any]
) -> dict[Place, dict[str, Any]]:
    """The parameters of each new point: the plan's, and the motors and scheme that the sweep was begun with.

    A point takes the scheme of its nearest finished neighbour, if today's default would not have given that. Otherwise
    the choice is left to the default, so that a resumed sweep holds the numbers of an unbroken one.
    """

    @cache
    def unusual_scheme(place: Place) -> dict[str, str]:
        stored = result(place)
        used = (stored.get("runs") or {}).get("scheme")
        return {"scheme": used} if used and used != _default_scheme(stored["parameters"]) else {}

    motors, schemes, in_order = {}, {}, sorted(finished)
    if wanted and finished and "motors" not in plan.settings:
        motors = kept_default_motors(declared, result(in_order[0])["parameters"].get("motors", []))
    for place in [] if plan.settings.get("scheme") else wanted:
        curve = [other for other in in_order if (other.team, other.detachment) == (place.team, place.detachment)]
        if curve:
            schemes[place] = unusual_scheme(min(curve, key=lambda other: abs(other.trap_force - place.trap_force)))
    if any(schemes.values()) and "scheme" not in declared:
        print("The notebook does not declare scheme, so new points may not use the finished ones'.", file=sys.stderr)
        schemes = {}
    return {place: plan.parameters(place) | motors | schemes.get(place, {}) for place in wanted}


def _default_scheme(parameters: dict[str, Any]) -> str:
    try:
        return choose_scheme(Survey(Setup(parse_settings(parameters).team)), None)
    except (ValueError, TypeError):  # a law defined in a user's notebook, of which only the name is stored
        return "splitting"


def _in_todays_terms(settings: dict[str, Any]) -> dict[str, Any]:
    """With every parameter, and every field of a motor or law, that is newer than these settings at its default."""
    settings = dict(settings) if "notebook" in settings else DEFAULTS | settings
    if "motors" in settings:
        try:
            teams = [parse_settings({"motors": team}).as_parameters()["motors"] for team in settings["motors"]]
        except (ValueError, TypeError):
            return settings  # compared as they stand
        settings["motors"] = json.loads(json.dumps(teams))
    return settings


def _differences(there: Any, here: Any, name: str = "") -> Iterator[str]:
    if isinstance(there, dict) and isinstance(here, dict):
        for key in there | here:
            yield from _differences(there.get(key), here.get(key), key if not name else f"{name}.{key}")
    elif isinstance(there, list) and isinstance(here, list) and len(there) == len(here):
        for index, pair in enumerate(zip(there, here, strict=True), 1):
            yield from _differences(pair[0], pair[1], f"{name}[{index}]" if len(here) > 1 else name)
    elif not _is_same(there, here, name):
        if name == "notebook":
            yield "the notebook's code differs"
        elif name.startswith("motors") and isinstance(there, list) and isinstance(here, list):
            yield f"{name} lists {len(there)} there and {len(here)} here"
        else:
            yield f"{name} is {reprlib.repr(there)} there and {reprlib.repr(here)} here"


def _is_same(there: Any, here: Any, name: str) -> bool:
    """A folder may hold the name `007` as "7" and `NO` as "False", the number `1e-3` as text, or a tab for a space."""
    if there == here or repr(there) == repr(here):  # NaN is not equal to itself
        return True
    if isinstance(there, str) and there.replace("\t", " ") == here:
        return True
    if name.endswith(".name"):
        readers: tuple[Callable[[Any], Any], ...] = (yaml.safe_load,) if str(here).isalpha() else (int, float)
        for read in readers:
            with suppress(TypeError, ValueError):
                if str(read(here)) == there:
                    return True
    elif isinstance(there, str) and isinstance(here, int | float):
        with suppress(ValueError):
            return repr(float(re.sub(r"(?i)\.(?=inf|nan)", "", there))) == repr(float(here))
    return False
