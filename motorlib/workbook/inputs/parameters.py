"""The parameters that notebooks, parameter files and sweeps share, parsed and checked in one place."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ...model.checks import number
from ...model.laws import Constant, Hookean
from ...model.response import Response
from ...model.scales import taut_stiffness
from ...model.setup import END_POINTS, Setup, Start
from ...model.team import Motor, Team
from ...simulation.limits import MAX_RUNS, MAX_SEED
from ...simulation.schemes import SCHEMES
from ...theory.prediction import METHODS
from ..chapters import FOR_PAGES, NEW_DEFAULTS, described_parameters, running_chapter
from .cells import assignments, literal_values, notebook_namespace, refuse_misspelt_injections
from .parsing import DETACHMENTS, build, describe, parse_keys, parse_motors, parse_name, with_detachment
from .quantities import is_blank, parse_count, parse_flag, parse_list, parse_number
from .text import blame, tidy

DEFAULT_METHODS = METHODS[:2]
DEFAULTS: dict[str, Any] = {
    "trap_force": 0.0,
    "motors": ["kinesin-1", "kinesin-2"],
    "detachment": "own",
    "cargo_friction": Team.cargo_friction,
    "thermal_energy": Team.thermal_energy,
    "n_runs": 2000,
    "seed": 1,
    "scheme": None,
    "dt": None,
    "max_time": None,
    "start": "all",
    "observe": "tracking",
    "methods": list(DEFAULT_METHODS),
    "trap_stiffness": 0.0,
    "peak_window": None,
}
# These are stored only when they are set, and a user's notebook may have the names in a sense of its own.
OPTIONAL = ("methods", "trap_stiffness", "peak_window")


@dataclass(frozen=True)
class Settings:
    """A notebook's parameters, checked, in nm, s and pN.

    `motors` are as given, and `team` has them with the `detachment` option applied.
    """

    team: Team
    motors: tuple[Motor, ...]
    detachment: str
    n_runs: int
    seed: int
    scheme: str | None
    dt: float | None
    max_time: float | None
    start: Start
    observe: str
    methods: tuple[str, ...] = DEFAULT_METHODS
    peak_window: float | None = None

    @property
    def simulation(self) -> dict[str, Any]:
        """The keywords of `simulate`."""
        keywords = {name: getattr(self, name) for name in ("n_runs", "seed", "scheme", "dt", "max_time", "start")}
        return keywords | ({"peak_window": self.peak_window} if self.peak_window else {})

    def as_parameters(self) -> dict[str, Any]:
        """Plain data that `settings` reads back. `methods` and the trap's are left out at their defaults."""
        lists = {"motors": [describe(motor) for motor in self.motors], "methods": list(self.methods)}
        values = vars(self.team) | vars(self) | lists
        return {name: values[name] for name in DEFAULTS if name not in OPTIONAL or values[name] != DEFAULTS[name]}

    def pair(self, hookean: bool = False) -> Team:
        """Return the team, for a chapter on two motors. A lone motor is doubled, and a line is printed to say so.

        It keeps its trap, stiffness included.

        hookean: for a chapter that derives its formulas for gliding motors on Hookean tethers. Other tethers and
            stepping motors are replaced by their nearest counterparts, and a line is printed to say so.
        """
        motors = self.team.motors
        if len(motors) == 1:
            print("This chapter is about two motors, so it uses two of yours.")
            motors *= 2
        if len(motors) != 2:
            raise ValueError(f"this chapter is about two motors, and motors lists {len(motors)}; see chapter 16")
        if hookean and not all(isinstance(motor.tether, Hookean) for motor in motors):
            print("This chapter replaces your tethers by its own, which are as stiff as yours are when taut.")
            springs = [Hookean(taut_stiffness(motor, self.team.thermal_energy)) for motor in motors]
            motors = tuple(replace(motor, tether=spring) for motor, spring in zip(motors, springs, strict=True))
        if hookean and any(motor.step_size for motor in motors):
            print("This chapter replaces your stepping motors by gliding ones, which are as noisy when unloaded.")
            motors = tuple(map(_gliding, motors))
        return replace(self.team, motors=motors)


def _gliding(motor: Motor) -> Motor:
    """Return the gliding motor that is as noisy as this one when it is unloaded."""
    if not motor.step_size:
        return motor
    unloaded_diffusivity = float(Response(motor).diffusivity(np.zeros(())))
    return replace(motor, step_size=None, backstep_rate=0.0, diffusivity=unloaded_diffusivity)


def never_detaching(team: Team) -> Team:
    """Return a copy of the team with every detachment rate set to zero."""
    return replace(team, motors=tuple(replace(motor, detachment=Constant(0.0)) for motor in team.motors))


def settings(**parameters: Any) -> Settings:
    """Check a notebook's parameters, and refuse a misspelt one. Numbers are in nm, s and pN, or text such as "5 pN".

    parameters: any of trap_force, motors, detachment, cargo_friction, thermal_energy, n_runs, seed, scheme, dt,
        max_time, start, observe, methods, trap_stiffness and peak_window, as in a parameter file.
    """
    refuse_misspelt_injections(DEFAULTS)
    given = parse_settings(parameters)
    namespace = notebook_namespace()
    running_cell = namespace.get("In", [""])[-1]
    # A page has the note under its title instead.
    if running_cell and not {FOR_PAGES, NEW_DEFAULTS} & set(os.environ) and (chapter := running_chapter(running_cell)):
        described = assignments(described_parameters(chapter))
        present = {name: namespace[name] for name in literal_values(described) if name in namespace}
        if note := note_on_changes(described, present):
            print(note)
    return given


def note_on_changes(described: dict[str, Any], present: dict[str, Any]) -> str:
    """Return a note that tells a chapter's reader which parameters have changed, or "" if none has.

    `described` is what `assignments` finds in the parameters cell for which the prose was written.
    """
    defaults = literal_values(described)
    changes = []
    for name, value in present.items():
        new = _meaning(name, value)
        default = _meaning(name, defaults[name]) if name in defaults else ...  # a computed default equals nothing
        if new != default:
            short = all(isinstance(each, int | float | str) for each in (new, default))
            changes.append(f"{name} = {new} in place of {default}" if short else name)
    note = f"The prose of this chapter describes its default parameters, but this run changed: {'; '.join(changes)}."
    return note if changes else ""


def _meaning(name: str, value: Any) -> Any:
    """Return a parameter's value as plain data, which is the same for 3 and "3 pN", or a preset and its description."""
    with suppress(TypeError, ValueError):  # the parameter is the chapter's own
        return parse_settings({name: value}).as_parameters().get(name, DEFAULTS[name])
    return value.tolist() if hasattr(value, "tolist") else value


def parse_settings(parameters: dict[str, Any]) -> Settings:
    """`settings`, for parameters that come from elsewhere than a notebook's cell."""
    given = DEFAULTS | parse_keys("parameter", parameters, list(DEFAULTS))
    motors = parse_motors(given["motors"])
    numbers = {f.name: parse_number(f.name, given[f.name], f.metadata["unit"]) for f in fields(Team) if f.metadata}
    team = build(Team, {"motors": motors, **numbers}, given)
    detachment = parse_name("detachment", given["detachment"], DETACHMENTS)
    with blame(given["detachment"]):
        team = replace(team, motors=with_detachment(motors, detachment, team.thermal_energy))
    return Settings(
        team=team,
        motors=motors,
        detachment=detachment,
        n_runs=_parse_n_runs(given["n_runs"]),
        seed=parse_count("seed", given["seed"], 0, MAX_SEED),
        scheme=None if is_blank(given["scheme"]) else parse_name("scheme", given["scheme"], SCHEMES),
        dt=_parse_seconds("dt", given["dt"]),
        max_time=_parse_seconds("max_time", given["max_time"]),
        start=_parse_start(given["start"], team),
        observe=parse_name("observe", given["observe"], END_POINTS),
        methods=_parse_methods(given["methods"]),
        peak_window=_parse_seconds("peak_window", given["peak_window"]),
    )


def _parse_n_runs(value: Any) -> int:
    n_runs = parse_count("n_runs", value, 0, MAX_RUNS)
    with blame(value):
        if n_runs == 1:
            raise ValueError("n_runs must be at least 2 for standard errors, or 0 for theory only")
    return n_runs


def _parse_seconds(name: str, value: Any) -> float | None:
    with blame(value):
        return None if is_blank(value) else number(name, parse_number(name, value, "s"), "s", above=0)


def _parse_start(value: Any, team: Team) -> Start:
    """Return "all", "one", or a flag for each motor, checked against the team."""
    start: Start
    with blame(value):
        if isinstance(value, str) and not re.search(r"(?i)[\d,]|true|yes", value):
            start = parse_name("start", value, ("all", "one"))
        else:
            start = [parse_flag("start", flag) for flag in _words(value)]
        Setup(team, start)
    return start


def _parse_methods(value: Any) -> tuple[str, ...]:
    """Return the named methods in a fixed order, so that a sweep resumes however they are typed."""
    if is_blank(value):
        return DEFAULT_METHODS
    with blame(value):
        named = {parse_name("method", item, METHODS) for item in _words(value)}
        if not named:
            raise ValueError(f"methods must name at least one of: {', '.join(METHODS)}")
    return tuple(method for method in METHODS if method in named)


def _words(value: Any) -> list[Any]:
    """Return the items of a list. In text a space also separates them, unless it is inside a method's name."""
    if isinstance(value, str):
        value = re.sub(r"(?i)(?<!slow)(?<!finite) ", ",", tidy(value))
    return parse_list(value)
