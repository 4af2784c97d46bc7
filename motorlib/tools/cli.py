"""The `motorlib` command. Each subcommand imports what it needs when it runs, so that --help answers at once."""

import argparse
import io
import re
import signal
import sys
from pathlib import Path
from typing import Any

from .. import __version__
from ..workbook.chapters import chapters_in, shipped_notebooks
from .book.copying import copy_workbook
from .files import user_path
from .fits.flags import add_fit_flags
from .measurements.flags import READING_OPTIONS

_SWEEP_OPTIONS = {
    "n_runs": "simulated runs a point (default 2000)",
    "seed": "the same at every point (default 1)",
    "scheme": "euler or splitting (default: splitting where it applies)",
    "dt": "time step in s (default: chosen for the team)",
    "max_time": "cut runs off at this time in s",
    "start": "all, one, or a flag for each motor such as 1,0 (default all)",
    "observe": "run lengths end at: tracking or cargo (default tracking)",
    "cargo_friction": "in pN s/nm (default 1e-5)",
    "thermal_energy": "in pN nm (default 4.1)",
    "trap_stiffness": "of a stationary trap, in pN/nm (default 0, a constant load)",
    "peak_window": "in a trap, keep each run's largest mean force over this time in s",
}
_VARY_HELP = "values of a number, as in motor1.tether.stiffness 0.1 0.2; repeat for more names"
_METHODS_HELP = "any of slow_switching, finite_rate and unreduced (default: the first two)"


class _KeepLast(argparse.Action):
    """The action of every flag that holds one value. As in any program the last one counts, but here that is said."""

    def __call__(self, parser: Any, options: argparse.Namespace, value: Any, flag: str | None = None) -> None:
        earlier = getattr(options, self.dest)
        if flag and earlier is not self.default and earlier != value:
            old, new = (" ".join(map(str, each)) if isinstance(each, list) else each for each in (earlier, value))
            print(f"motorlib: warning: {flag} is repeated, so {new} is used and {old} is ignored", file=sys.stderr)
        setattr(options, self.dest, value)


def main(arguments: list[str] | None = None) -> int:
    """Run the command with these arguments, or with the process's own, and return its exit status."""
    # argparse takes -1e-1 for an option; with a typographic minus it is a value, and is read as the same number.
    words = [re.sub(r"^-(?=[\d.])", "−", word) for word in (sys.argv[1:] if arguments is None else arguments)]
    options = _parser().parse_args(words)
    if arguments is None:  # the process is the command's own
        # If jsonschema finds this, it spends seconds on building a grammar of web addresses, which no notebook needs.
        sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
        if isinstance(sys.stdout, io.TextIOWrapper):  # a path may have letters that the console lacks
            sys.stdout.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return options.command(options)
    except (ValueError, TypeError, OSError) as error:
        text = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else error
        print(f"motorlib: {text}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        advice = "; finished points are kept, and the same command does the rest" if options.command is _sweep else ""
        print(f"motorlib: interrupted{advice}", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    """Return the parser of every subcommand. Each sets `command` to a function that returns its exit status."""
    parser = argparse.ArgumentParser(prog="motorlib", description="A workbook on cargo transport by teams of motors.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, function: Any, summary: str) -> Any:
        """Add a subcommand, and return its `add_argument`."""
        # No abbreviations: a later option could make one that a script relies on ambiguous.
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.register("action", None, _KeepLast)  # the default action
        added.set_defaults(command=function)
        return added.add_argument

    add = command("init", _init, "copy the workbook into a folder, never over a file that is there")
    add("folder", type=user_path, metavar="DIR")

    add = command("run", _run, "execute every chapter and write the book's HTML pages")
    add("folder", type=user_path, nargs="?", metavar="DIR", help="default: here, ./notebooks, or the installed book")
    add("--out", type=user_path, default=Path("build"), help="folder for the pages (default build)")
    add("-f", "--parameters-file", type=user_path, metavar="YAML", help="a chapter takes the parameters it declares")
    add("--refresh", action="store_true", help="store the outputs in the notebooks themselves instead")
    add("--no-execute", action="store_true", help="write the pages from the outputs that the notebooks hold")
    add("--jobs", type=int, help="chapters at a time (default: one a core, or 1 if any chapter is your own)")

    add = command("sweep", _sweep, "run the one-point notebook at each force and value; rerun to resume or add more")
    add("--out", type=user_path, required=True, metavar="DIR", help="folder for the results")
    add("--trap-force", nargs="+", action="extend", default=[], metavar="PN", help="positive hinders kinesin")
    add(
        "--force-range",
        nargs=3,
        action="append",
        default=[],
        metavar=("FIRST", "LAST", "STEP"),
        help="evenly spaced forces, both ends included",
    )
    add("--vary", nargs="+", action="append", default=[], metavar=("NAME", "VALUE"), help=_VARY_HELP)
    add("--motors", nargs="+", action="append", metavar="MOTOR", help="presets, or 4 x PRESET; repeat for more teams")
    add("--detachment", nargs="+", action="extend", metavar="LAW", help="own (default), double_exponential, constant")
    add("-f", "--parameters-file", type=user_path, metavar="YAML", help="as for papermill -f; options override it")
    add("--methods", nargs="+", action="extend", metavar="METHOD", help=_METHODS_HELP)
    add("--theory-only", action="store_true", help="no simulation")
    for name, summary in _SWEEP_OPTIONS.items():
        add(f"--{name.replace('_', '-')}", nargs="+", metavar="VALUE", help=summary)
    add("--notebook", type=user_path, help="your own notebook, with trap_force in its parameters cell")
    add("--jobs", type=int, help="points at a time (default: one a core)")
    add("--reuse-kernels", action=argparse.BooleanOptionalAction, help="faster (default: on, except with --notebook)")
    add("--scheduler", metavar="ADDRESS", help="run the points on this Dask scheduler")

    add_fit_flags(command("fit", _fit, "fit motors to measurements; write a page and a parameter file"))
    return parser


def _init(options: argparse.Namespace) -> int:
    for name, outcome in copy_workbook(options.folder):
        print(f"{name}: {outcome}")
    return 0


def _run(options: argparse.Namespace) -> int:
    """Carry out `motorlib run`, and return the exit status."""
    from ..workbook.parallel import checked_jobs
    from .book.building import build, build_from_stored, refresh
    from .parameter_file import read_parameters

    if options.folder and options.folder.is_file():
        raise ValueError(f"{options.folder} is a file. Name the folder of chapters, or run one notebook with papermill")
    candidates = [options.folder] if options.folder else [Path(), Path("notebooks"), shipped_notebooks()]
    folder = next((candidate for candidate in candidates if chapters_in(candidate)), None)
    if folder is None:
        raise ValueError(f"there are no chapters in {options.folder}; `motorlib init {options.folder}` puts them there")
    if options.refresh and (options.parameters_file or not options.folder):
        raise ValueError("--refresh rewrites notebooks at their own parameters: name their folder, and give no -f")
    if options.no_execute:
        if options.refresh or options.parameters_file:
            raise ValueError("--no-execute shows the stored outputs as they are: give neither --refresh nor -f")
        build_from_stored(folder, options.out)
        print(f"Open {options.out / 'index.html'}")
        return 0
    jobs = checked_jobs(options.jobs)
    parameters = read_parameters(options.parameters_file) if options.parameters_file else {}
    print(f"Running the notebooks in {folder}", flush=True)
    if options.refresh:
        failures = refresh(folder, jobs)
    else:
        failures = build(folder, options.out, parameters, jobs)
        print(f"Open {options.out / 'index.html'}")
    for failure in failures:
        print(f"motorlib: {failure}", file=sys.stderr)
    return int(bool(failures))


def _fit(options: argparse.Namespace) -> int:
    from .fits.command import run

    return run(options, list(READING_OPTIONS))


def _sweep(options: argparse.Namespace) -> int:
    """Carry out `motorlib sweep`, and return the exit status."""
    from .sweeps.runner import SweepError, sweep

    how = {name: getattr(options, name) for name in ("parameters_file", "notebook", "jobs", "scheduler")}
    try:
        done = sweep(options.out, **how, **_sweep_keywords(options))
    except SweepError as error:
        print(f"motorlib: {error}", file=sys.stderr)
        return 1
    print(f"Done. See summary.csv and summary.png in {done.folder}")
    return 0


def _sweep_keywords(options: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords of `sweep` for the flags that were given, so that the others do not override a file."""
    from ..workbook.inputs.quantities import parse_number
    from .sweeps.plan import force_range, parse_forces

    given = {name: getattr(options, name) for name in ("detachment", "methods", "reuse_kernels")}
    # The shell has cut `5 pN` and `4 x kinesin-1` into words, which are joined again here.
    given |= {name: " ".join(getattr(options, name)) for name in _SWEEP_OPTIONS if getattr(options, name)}
    given["motors"] = [[" ".join(team)] for team in options.motors or []] or None
    for name, unit in (("trap_stiffness", "pN/nm"), ("peak_window", "s")):  # a user's notebook gets these unparsed
        given[name] = parse_number(name, given.get(name), unit)

    forces = parse_forces(" ".join(options.trap_force))
    forces += [force for limits in options.force_range for force in force_range(*limits)]
    given["trap_force"] = forces or None
    varied: dict[str, list[str]] = {}
    for name, *words in options.vary:
        if not words:
            raise ValueError(f"--vary takes a name and then its values, as in --vary speed 400 800, not only {name!r}")
        varied.setdefault(name, []).extend(words)
    given["vary"] = {name: " ".join(words) for name, words in varied.items()} or None
    if options.theory_only:
        if options.n_runs:
            raise ValueError("--theory-only and --n-runs contradict each other; give one")
        given["n_runs"] = 0
    return {name: value for name, value in given.items() if value is not None}
