"""Going on with a sweep that an earlier version may have begun: what counts as a change, and what it keeps."""

import json
import re
import reprlib
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import yaml

from ...model.setup import Setup
from ...simulation.schemes import choose_scheme
from ...simulation.typical import TypicalValues
from ...workbook.inputs.cells import literal_values
from ...workbook.inputs.parameters import DEFAULTS, parse_settings
from ...workbook.inputs.parsing import describe
from .former_presets import FORMER, former_team
from .plan import GridPoint, SweepPlan

_CORRECTED = f"The preset {' or '.join(FORMER)} has been corrected since this sweep was begun."
_KEPT = "The sweep keeps the old numbers, at new points too; for the new ones choose another --out."
_NOT_KEPT = "If the notebook's code names it, new points use the new numbers: choose another --out, not to mix the two."


def differences(stored: dict[str, Any], wanted: dict[str, Any]) -> list[str]:
    """Return a phrase for each way in which the settings of two plans differ."""
    return list(_differences(_in_todays_terms(stored), _in_todays_terms(wanted)))


def continued(stored: SweepPlan, wanted: SweepPlan, folder: object = "the folder") -> SweepPlan:
    """Return a plan of the `wanted` points with the settings `stored` in a folder, or refuse it if its own differ."""
    changes = differences(stored.settings, wanted.settings)
    with_former_presets = differences(stored.settings, wanted.settings | {"motors": wanted.former_motors})
    refusals = min(changes, with_former_presets, key=len)
    if stored.varied != wanted.varied:
        there, here = (" and ".join(plan.varied) or "nothing" for plan in (stored, wanted))
        refusals = [f"it varies {there} there and {here} here", *refusals]
    if refusals:
        raise ValueError(
            f"{folder} holds a sweep with other settings ({'; '.join(refusals[:4])}). "
            "Only forces, and values of the names that it varies, can be added to a sweep: choose another --out"
        )
    if changes:
        print(_CORRECTED, _KEPT, file=sys.stderr)
    order = [*(list(wanted.varied).index(name) for name in stored.varied), -1]  # the trap force stays last
    return replace(stored, combinations=[tuple(each[k] for k in order) for each in wanted.combinations])


def kept_default_motors(declared: dict[str, Any], used: list[Any]) -> dict[str, Any]:
    """Return the parameters that keep a corrected preset's old numbers in a notebook that picks its own motors.

    `used` describes the motors of a finished point. If the parameters cell does not name them, this can only warn.
    """
    laws = [motor.get("detachment") for motor in used if isinstance(motor, dict)]
    if not any(describe(former)["detachment"] in laws for former in FORMER.values()):
        return {}
    former_motors = former_team(literal_values(declared).get("motors"))
    can_keep = not differences({"motors": [used]}, {"motors": [former_motors]})
    print(_CORRECTED, _KEPT if can_keep else _NOT_KEPT, file=sys.stderr)
    return {"motors": used} if can_keep else {}


def injections(
    plan: SweepPlan,
    wanted: list[GridPoint],
    finished: set[GridPoint],
    read_result: Callable[[GridPoint], Any],
    declared: dict[str, Any],
) -> dict[GridPoint, dict[str, Any]]:
    """Return the parameters of each new point: the plan's, and the motors and scheme that the sweep was begun with.

    A point takes the scheme of the finished one at the nearest force, if today's default would not have given that.
    Otherwise the choice is left to the default, so that a resumed sweep holds the numbers of an unbroken one.
    """

    @cache
    def unusual_scheme(point: GridPoint) -> dict[str, str]:
        stored = read_result(point)
        used = (stored.get("runs") or {}).get("scheme")
        return {"scheme": used} if used and used != _default_scheme(stored["parameters"]) else {}

    motors = {}
    if wanted and finished and "motors" not in plan.settings:
        motors = kept_default_motors(declared, read_result(min(finished))["parameters"].get("motors", []))

    curves = defaultdict(list)  # the finished points that differ in their force alone, under that curve's point at 0 pN
    for point in sorted(finished):
        curves[point._replace(trap_force=0)].append(point)
    schemes = {}
    for point in [] if plan.settings.get("scheme") else wanted:
        if curve := curves[point._replace(trap_force=0)]:
            schemes[point] = unusual_scheme(min(curve, key=lambda other: abs(other.trap_force - point.trap_force)))
    if any(schemes.values()) and "scheme" not in declared:
        print("The notebook does not declare scheme, so new points may not use the finished ones'.", file=sys.stderr)
        schemes = {}
    return {point: plan.parameters(point) | motors | schemes.get(point, {}) for point in wanted}


def _default_scheme(parameters: dict[str, Any]) -> str:
    """Return the scheme that the simulator would choose today for a point with these parameters."""
    try:
        return choose_scheme(TypicalValues(Setup(parse_settings(parameters).team)), None)
    except (ValueError, TypeError):  # a law defined in a user's notebook, of which only the name is stored
        return "splitting"


def _in_todays_terms(settings: dict[str, Any]) -> dict[str, Any]:
    """Return the settings with the default of every parameter, or field of a motor or law, that is newer than they."""
    settings = dict(settings) if "notebook" in settings else DEFAULTS | settings
    if "motors" in settings:
        try:
            teams = [parse_settings({"motors": team}).as_parameters()["motors"] for team in settings["motors"]]
        except (ValueError, TypeError):
            return settings  # compared as they stand
        settings["motors"] = json.loads(json.dumps(teams))
    return settings


def _differences(there: Any, here: Any, name: str = "") -> Iterator[str]:
    """Yield a phrase for each difference between a stored value and a wanted one, which are at the path `name`."""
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
    """Return whether a stored value is the wanted one, allowing for how earlier versions misread parameter files.

    They stored the name `007` as "7" and `NO` as "False", the number `1e-3` as text, and a tab where we read a space.
    """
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
        with suppress(ValueError):  # YAML spells infinity and NaN with a point in front
            return repr(float(re.sub(r"(?i)\.(?=inf|nan)", "", there))) == repr(float(here))
    return False
