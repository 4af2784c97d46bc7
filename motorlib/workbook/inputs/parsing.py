"""Names, and motors to and from plain data, as typed in a parameter file, on a command line or through papermill."""

import re
import reprlib
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, Field, fields, replace
from typing import Any

from ...model.checks import choice, unknown
from ...model.equilibrium import constant_rate
from ...model.laws import BUILT_IN, ROLE_UNITS, DoubleExponential, Function, law_name
from ...model.team import KINESIN_1, KINESIN_1_FITTED, KINESIN_2, MAX_MOTORS, STEPPING_FIELDS, Motor
from .quantities import is_blank, parse_count, parse_list, parse_number, parse_numbers
from .text import blame, letters, tidy

PRESETS = {motor.name: motor for motor in (KINESIN_1, KINESIN_2, KINESIN_1_FITTED)}
DETACHMENTS = ("own", "double_exponential", "constant")
NO_SPACE = re.compile(r"([A-Za-z_][\w ]*?)(?::(?=\S)|：| ?=) ?(\S*)")  # name:5 or name = 5, for name: 5
_TABLE_OPTIONS = {"interpolation": ("linear", "log"), "beyond": ("hold", "extend", "mirror")}


def parse_name(what: str, value: object, allowed: Any) -> str:
    """Return the name in `allowed` that `value` spells, in any case or separators: `Kinesin 1` is `kinesin-1`."""
    with blame(value):
        if not isinstance(value, str):
            raise ValueError(unknown(what, value, allowed))
        matches = [name for name in allowed if letters(name) == letters(value)]
        if value in matches or len(matches) == 1:
            return str(value) if value in matches else matches[0]
        slip = NO_SPACE.match(value[:100])
        if slip:
            raise ValueError(missing_space(slip))
        return choice(what, str(value), allowed)


def missing_space(slip: re.Match[str]) -> str:
    """Return the message for `name:5` or `name = 5`, typed for `name: 5`. `slip` is a match of `NO_SPACE`."""
    return f"a name needs a colon and a space after it: write `{slip[1]}: {slip[2]}`, not `{slip[0]}`"


def parse_keys(what: str, spec: Mapping[Any, Any], allowed: list[str]) -> dict[str, Any]:
    """Return the values of `spec` under the names in `allowed`, however its keys were spelt."""
    parsed: dict[str, Any] = {}
    for key, value in spec.items():
        with blame(key):
            if is_blank(value) and str(key)[:1].isdigit():  # YAML reads {a: 0,25} as {a: 0, 25: null}
                before = next(reversed(parsed), what)
                raise ValueError(f"{before} has a decimal comma before {key}; write numbers like 0.25")
            name = parse_name(what, key, allowed)
            if name in parsed:
                raise ValueError(f"{name} is given twice")
            parsed[name] = value
    return parsed


def parse_motors(value: Any, presets: Mapping[str, Motor] = PRESETS) -> tuple[Motor, ...]:
    """Motors from a list of presets' names, descriptions and `Motor`s, or from text such as `2 x kinesin-1`."""
    motors: list[Motor] = []
    with blame(value):
        for index, item in enumerate(parse_list(value), 1):
            with blame(item, f"motor {index}"):
                counted = _parse_presets(item, presets) if isinstance(item, str) else [_parse_motor(item, presets)]
                for count, motor in counted:
                    # Equal motors become one object, which lets theory and simulator prepare their laws once.
                    motors += [next((m for m in motors if m == motor and m.name == motor.name), motor)] * count
            if len(motors) > MAX_MOTORS:
                raise ValueError(f"motors must hold from 1 to {MAX_MOTORS} motors, not {len(motors)} or more")
    return tuple(motors)


def with_detachment(motors: tuple[Motor, ...], detachment: str, thermal_energy: float) -> tuple[Motor, ...]:
    """Apply one of `DETACHMENTS`: each motor's own law, or one of the paper's two models."""
    if detachment == "constant":
        made = {id(motor): constant_rate(motor, thermal_energy) for motor in motors}
        return tuple(made[id(motor)] for motor in motors)
    for motor in motors:
        if detachment == "double_exponential" and not isinstance(motor.detachment, DoubleExponential):
            raise ValueError(f"{motor.name} has no double-exponential law; use detachment 'own' or 'constant'")
    return motors


def describe(motor: Motor) -> dict[str, Any]:
    """Return a motor as plain data that `parse_motors` reads back. A user's own law is only named, as `custom`."""
    described: dict[str, Any] = {"name": motor.name}
    for spec in fields(motor):
        value = getattr(motor, spec.name)
        if spec.name in BUILT_IN:
            name = _built_in_name(spec.name, value)
            value = {"law": name, **_plain(value)} if name else {"law": "custom", "description": law_name(value)}
        if value or spec.name not in STEPPING_FIELDS:
            described[spec.name] = value
    return described


def _plain(law: Any) -> dict[str, Any]:
    """Return a built-in law's fields as plain data, with lists for tuples."""
    return {key: list(value) if isinstance(value, tuple) else value for key, value in vars(law).items()}


def _built_in_name(role: str, law: object) -> str | None:
    """Return the name that a law's kind has in a file, such as "bell", or None for a user's own law."""
    return next((name for name, kind in BUILT_IN[role].items() if type(law) is kind), None)


def _parse_presets(text: str, presets: Mapping[str, Motor]) -> Iterator[tuple[int, Motor]]:
    """Yield each count and preset in `kinesin-1 kinesin-2`, `3 × kinesin-1 + kinesin-2` or `kinesin-1 x 4`."""
    names = "|".join(name.replace("-", r"[\s_-]*") for name in sorted(presets, key=len, reverse=True))
    counted = re.compile(rf"(?:(\d+) ?[x×*]? ?)?({names})(?: ?[x×*] ?(\d+))?\.?(?: ?\+ ?| and | |$)", re.IGNORECASE)
    for part in parse_list(text) or [""]:
        rest = " ".join(tidy(part).split())
        while True:
            match = counted.match(rest)
            if match is None or (match[1] and match[3]):
                yield 1, presets[parse_name("motor", re.sub(r"^\d+ ?[x×*] ?(?=\D+\d?$)", "", rest), presets)]
                break
            count = parse_count("count", match[1] or match[3] or 1, 1, MAX_MOTORS)
            yield count, presets[parse_name("motor", match[2], presets)]
            rest = rest[match.end() :]
            if not rest:
                break


def _parse_motor(spec: Any, presets: Mapping[str, Motor]) -> tuple[int, Motor]:
    """Return the count and the motor that one description gives. It is a `Motor`, or a mapping of its fields."""
    if isinstance(spec, Motor):
        return 1, spec
    if not isinstance(spec, Mapping):
        raise ValueError(unknown("motor", spec, presets))
    typed = parse_keys("key", spec, ["preset", "count", *(field.name for field in fields(Motor))])
    count = parse_count("count", typed.pop("count", 1), 1, MAX_MOTORS)
    preset = presets[parse_name("preset", typed.pop("preset"), presets)] if "preset" in typed else None
    given: dict[str, Any] = {}
    for field in (field for field in fields(Motor) if field.name in typed):
        key, value = field.name, typed[field.name]
        with blame(value):
            if key in BUILT_IN:
                given[key] = _parse_law(key, value, getattr(preset or Motor, key, None))
            else:
                given[key] = _parse_label(value) if key == "name" else _parse_field(key, field, value)
    if given.get("step_size"):  # its steps are all of a stepping motor's noise
        given.setdefault("diffusivity", 0.0)
    motor = build(Motor, (vars(preset) if preset else {}) | given, typed)
    if preset and motor != preset and "name" not in given:
        motor = replace(motor, name=f"modified {preset.name}")
    return count, motor


def _parse_label(value: Any) -> str:
    """Return a motor's name as text, even if it was typed as a number."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise TypeError(f"name must be text, not {reprlib.repr(value)}; put it in quotes")
    return unicodedata.normalize("NFC", str(value))  # macOS may store é as two characters


def _parse_law(role: str, spec: Any, inherited: Function | None) -> Function:
    """Return the law that `spec` gives for this role: a function, a law's name, or a mapping of `law` and its numbers.

    If `spec` names no law, or the kind that is `inherited` from a preset, its numbers override the preset's.
    """
    if callable(spec):
        return spec
    spec = dict(spec) if isinstance(spec, Mapping) else {"law": spec}
    named = [spec.pop(key) for key in list(spec) if letters(str(key)) == "law"]
    if len(named) > 1:
        raise ValueError(f"{role} law is given twice")
    name = parse_name(f"{role} law", named[0], BUILT_IN[role]) if named else _built_in_name(role, inherited)
    if name is None:
        raise ValueError(f"{role} needs a 'law', one of: {', '.join(BUILT_IN[role])}")
    kind = BUILT_IN[role][name]
    typed = parse_keys(f"{role} key", spec, [field.name for field in fields(kind)])
    table_units = dict(zip(("points", "values"), ROLE_UNITS[role], strict=True))
    given = dict(vars(inherited)) if type(inherited) is kind else {}
    for field in (field for field in fields(kind) if field.name in typed):
        key, value = field.name, typed[field.name]
        if key in table_units:
            given[key] = parse_numbers(f"{role} {key}", value, table_units[key])
        else:
            given[key] = _parse_field(f"{role} {key}", field, value)
    return build(kind, given, typed)


def _parse_field(name: str, field: Field[Any], value: Any) -> Any:
    """Return what was typed for one field of a motor or a law: a number in its unit, a table's option, or None."""
    if field.default is None and is_blank(value):
        return None
    if field.name in _TABLE_OPTIONS:
        return parse_name(name, value, _TABLE_OPTIONS[field.name])
    return parse_number(name, value, field.metadata["unit"])


def build(kind: type, given: dict[str, Any], typed: Mapping[str, Any]) -> Any:
    """Return `kind(**given)`. A value that it refuses is traced back to where it was `typed`."""
    missing = [field for field in fields(kind) if field.default is MISSING and field.name not in given]
    if missing:
        names = (f"{f.name} ({f.metadata['unit']})" if "unit" in f.metadata else f.name for f in missing)
        raise ValueError(f"{kind.__name__} also needs {', '.join(names)}")
    try:
        return kind(**given)
    except (TypeError, ValueError) as error:
        with blame(next((value for key, value in typed.items() if f"{kind.__name__} {key} " in str(error)), None)):
            raise
