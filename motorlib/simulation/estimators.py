"""Statistics of simulated runs, with bootstrap errors (Section 6).

Every statistic is a function of sums over runs, so the bootstrap resamples sums: of single runs, or of groups of
them in a large ensemble, which costs the same whatever its size.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..display import Table, Tabular, with_error
from ..model.checks import choice, number, whole
from ..model.laws import Array
from ..model.setup import END_POINTS
from ..model.statistics import TRAP_UNITS, Statistics, units_of
from .runs import Runs

RANKINGS = ("cycles", "time", "length")
MAX_GROUPS = 2000
FEWEST_ENDINGS = 20  # below this the rate at which cut-off runs end is too uncertain to extrapolate with
_MEANS = ("run_time", "run_length", "cycles", "end_force")  # of the columns of a sample; the last in a trap alone
Term = tuple[str, np.ndarray]  # a name, and a number or a flag for each run


@dataclass(frozen=True, kw_only=True)
class Estimate(Statistics, Tabular):
    """The statistics of simulated runs, in nm and s. `errors` holds each one's standard error, under its name.

    `n_runs` counts the runs used, and `n_cut_off` those of them that were still going at `max_time`.
    """

    errors: Statistics
    observe: str
    n_runs: int
    n_cut_off: int
    warnings: tuple[str, ...]

    def _table(self) -> Table:
        units = units_of(self).items()
        rows = [[name, with_error(getattr(self, name), getattr(self.errors, name)), unit] for name, unit in units]
        return Table([f"{self.n_runs:,} runs", f"observe={self.observe}", ""], rows, self.warnings)


def estimate(
    runs: Runs,
    observe: str = "tracking",
    *,
    rank_by: str = "cycles",
    longer_than: float | None = None,
    n_bootstrap: int = 1000,
) -> Estimate:
    """The statistics of `predict`, in nm and s, from simulated runs, with standard errors.

    observe: a run's length ends at the "tracking" variable M, or at the "cargo". In a stationary trap,
        `end_force` is the load there.
    rank_by: the long-run values are those of the top tenth of runs by "cycles", "time" or "length". A stationary
        trap has none.
    longer_than: use only the runs that outlast this time (s), as an experiment that misses short ones does.
    n_bootstrap: the number of resamples behind the standard errors.
    """
    if not isinstance(runs, Runs):
        raise TypeError(f"estimate takes the Runs that simulate returns, not {type(runs).__name__}")
    choice("observe", observe, END_POINTS)
    choice("rank_by", rank_by, RANKINGS)
    n_bootstrap = whole("n_bootstrap", n_bootstrap, 10, 10_000)
    kept: slice | np.ndarray = slice(None)
    if longer_than is not None:
        most = runs.max_time / 2 if runs.max_time and runs.cut_off.any() else None
        kept = runs.time > number("longer_than", longer_than, "s", least=0, most=most)
    # A run that is cut off has no last detachment, so its end point is M either way.
    length = runs.length if observe == "tracking" else np.where(runs.cut_off, runs.length, runs.cargo_length)
    total, cut = [runs.time[kept], length[kept], runs.cycles[kept]], runs.cut_off[kept]
    if len(cut) < 2:
        raise ValueError(f"an estimate needs at least 2 runs, and there are {len(cut)}")
    trap = runs.trap_stiffness or 0.0
    if runs.end_force is not None:
        total.append((runs.end_force + trap * (length - runs.cargo_length))[kept])

    late, warnings = None, []
    if cut.any():
        assert runs.max_time and runs.halfway_length is not None and runs.halfway_cycles is not None
        before: list[Any] = [runs.max_time / 2, runs.halfway_length[kept], runs.halfway_cycles[kept]]
        late = [np.where(total[0] >= before[0], end - middle, 0) for end, middle in zip(total, before, strict=False)]
        late += [trap * late[1]] if trap else []
    rng = np.random.default_rng(runs.seed)
    found = _bootstrap(total, cut, late, rng, n_bootstrap)
    if late is not None:
        endings = late[0][(late[0] > 0) & ~cut]
        warnings = _cut_off_warnings(cut, endings, late[0])
        if trap and _still_loading(total[1], late, cut):
            warnings.append("The trap's load was still changing there, which biases the estimate: raise max_time.")
        if _too_few(endings, cut):
            # Runs that go on for ever have a velocity and a diffusivity of their own, but a trap holds both at zero.
            found = {} if trap else {name: found[name] for name in ("velocity", "diffusivity")}
    elif len(cut) >= 20 and not trap:
        # Ties go by run index, which knows nothing of a run's time or length.
        forward = np.sign(total[1].sum()) or 1
        rank = {"time": total[0], "length": forward * total[1], "cycles": total[2]}[rank_by]
        top = np.argsort(-rank, kind="stable")[: len(cut) // 10]
        decile = _bootstrap([column[top] for column in total], cut[top], None, rng, n_bootstrap)
        found |= {f"long_run_{name}": decile[name] for name in ("velocity", "diffusivity")}

    values, errors = ({name: found[name][k] if name in found else None for name in TRAP_UNITS} for k in (0, 1))
    return Estimate(
        **values,  # type: ignore[arg-type]
        errors=Statistics(**errors),  # type: ignore[arg-type]
        observe=observe,
        n_runs=len(cut),
        n_cut_off=int(cut.sum()),
        warnings=tuple(warnings),
    )


def _bootstrap(
    total: list[Array], cut: np.ndarray, late: list[Array] | None, rng: np.random.Generator, resamples: int
) -> dict[str, tuple[float, float]]:
    """Each statistic and its standard error."""
    n = len(cut)
    groups = min(n, MAX_GROUPS)
    edges = np.arange(groups) * n // groups
    # Lengths are taken relative to a steady drift, or their squares would cancel badly in a long run.
    drift = total[1].sum() / total[0].sum()
    grouped = {key: np.add.reduceat(term, edges, dtype=float) for key, term in _terms(total, cut, late, drift)}
    counts = np.array([np.bincount(rng.integers(groups, size=groups), minlength=groups) for _ in range(resamples)])
    # Row 0 is the sample itself. einsum rather than BLAS, whose rounding changes with its number of threads.
    sums = np.einsum("bg,kg->kb", np.vstack([np.ones(groups), counts]), np.array(list(grouped.values())))
    with np.errstate(divide="ignore", invalid="ignore"):
        found = _from_sums(dict(zip(grouped, sums, strict=True)), drift)
        spread = {name: values[1:][np.isfinite(values[1:])] for name, values in found.items()}
    result = {name: (float(found[name][0]), float(s.std(ddof=1))) for name, s in spread.items() if len(s) > 1}
    if late is None:  # plain means have an exact standard error
        for name, column in zip(_MEANS, total, strict=False):
            result[name] = (result[name][0], float(column.std(ddof=1) / np.sqrt(n)))
    return result


class _Sums(NamedTuple):
    """Sums over runs of a time t, a length y beyond some steady drift, their products, and the cycles.

    Those named `cut_` are over the cut-off runs alone.
    """

    t: Array
    y: Array
    cycles: Array
    tt: Array
    ty: Array
    yy: Array
    cut_t: Array
    cut_y: Array

    def beyond(self, velocity: Array) -> "_Sums":
        """The same with y - velocity × t in place of y."""
        return self._replace(
            y=self.y - velocity * self.t,
            ty=self.ty - velocity * self.tt,
            yy=self.yy - 2 * velocity * self.ty + velocity**2 * self.tt,
            cut_y=self.cut_y - velocity * self.cut_t,
        )


def _terms(total: list[Array], cut: np.ndarray, late: list[Array] | None, drift: float) -> Iterator[Term]:
    """What is summed, one array at a time. "Late" is the second half of the window, and "early" its first."""
    yield "runs", np.ones(len(cut))
    for part, columns in {"whole": total, "late": late}.items():
        if columns is None:
            return
        t, y = columns[0], columns[1] - drift * columns[0]
        yield f"{part}_t", t
        yield f"{part}_y", y
        yield f"{part}_cycles", columns[2]
        if len(columns) == len(_MEANS):
            yield f"{part}_force", columns[3]
        yield f"{part}_tt", t * t
        yield f"{part}_ty", t * y
        yield f"{part}_yy", y * y
        if late:
            yield f"{part}_cut_t", cut * t
            yield f"{part}_cut_y", cut * y
    assert late is not None
    alive, late_t, late_y = late[0] > 0, late[0], late[1] - drift * late[0]
    early_y = alive * (total[1] - drift * total[0] - late_y)
    yield "cut", cut
    yield "alive", alive
    yield "endings", alive & ~cut
    yield "early_y", early_y
    yield "early_y_late_t", early_y * late_t
    yield "early_y_late_y", early_y * late_y
    yield "early_y_cut", early_y * cut


def _from_sums(given: dict[str, Array], drift: float) -> dict[str, Array]:
    """The statistics, with each cut-off run completed from what the second half of the window shows.

    Completed sums are multiplied by the number of endings seen in that half, so that velocity and diffusivity have
    a limit when there are none: they are then those of the second half alone.
    """
    n = given["runs"]
    sums = defaultdict(lambda: np.zeros_like(n), given)  # with no run cut off, the late sums are absent
    whole, late = (_Sums(*(sums[f"{part}_{name}"] for name in _Sums._fields)) for part in ("whole", "late"))
    cut = sums["cut"]
    endings = np.where(cut > 0, sums["endings"], 1.0)

    time = endings * whole.t + cut * late.t
    cycles = endings * whole.cycles + cut * late.cycles
    extra_velocity = (endings * whole.y + cut * late.y) / time
    tt, ty, yy = _completed_products(whole, late, sums, endings, extra_velocity)

    velocity, run_time = drift + extra_velocity, time / (endings * n)
    freedom = endings * (n - 1)
    time_variance = (tt - time * run_time) / freedom
    found = {
        "velocity": velocity,
        "diffusivity": yy / (2 * time),
        "cycles": cycles / (endings * n),
        "run_time": run_time,
        "run_length": velocity * run_time,
        "run_time_variance": time_variance,
        "run_length_variance": (yy + 2 * velocity * ty) / freedom + velocity**2 * time_variance,
        "run_covariance": ty / freedom + velocity * time_variance,
    }
    if "whole_force" in given:
        found["end_force"] = (endings * sums["whole_force"] + cut * sums["late_force"]) / (endings * n)
    return found


def _completed_products(
    whole: _Sums, late: _Sums, sums: dict[str, Array], endings: Array, extra_velocity: Array
) -> tuple[Array, Array, Array]:
    """Sums of t², t y and y² over completed runs, times `endings`, where y is L - V T with the estimated V.

    The rest of a cut-off run is a string of copies of the late half, each followed by another if it too was cut off.
    """
    whole, late, cut = whole.beyond(extra_velocity), late.beyond(extra_velocity), sums["cut"]
    # The means of that rest. Over completed runs y sums to zero, so the rests make up what the runs seen lack.
    rest_t, rest_y = late.t / endings, -whole.y / np.maximum(cut, 1)
    tt = ty = yy = np.zeros_like(cut)
    for weight, part in ((endings, whole), (cut, late)):
        tt = tt + weight * (part.tt + 2 * rest_t * part.cut_t)
        ty = ty + weight * (part.ty + rest_t * part.cut_y + rest_y * part.cut_t)
        yy = yy + weight * (part.yy + 2 * rest_y * part.cut_y)

    # The copies are not quite independent: where two meet, they covary as the two halves of the window do.
    early_mean = sums["early_y"] / np.maximum(sums["alive"], 1)
    with_t = sums["early_y_late_t"] - early_mean * late.t
    with_y = sums["early_y_late_y"] - early_mean * sums["late_y"] - extra_velocity * with_t
    with_cut = sums["early_y_cut"] - early_mean * cut
    ty = ty + cut * (with_t + rest_t * with_cut)
    yy = yy + 2 * cut * (with_y + rest_y * with_cut)
    return tt, ty, np.maximum(yy, 0)


def _too_few(endings: Array, cut: np.ndarray) -> bool:
    """Where only a handful of runs were cut off, their remainder is a small correction and a rough rate will do."""
    return len(endings) < min(FEWEST_ENDINGS, 3 * cut.sum())


def _still_loading(length: Array, late: list[Array], cut: np.ndarray) -> bool:
    """Whether the runs still going had moved, as a group, between the window's middle and its end.

    Completing them repeats that half, which in a trap is right only once their positions have settled.
    """
    alive = late[0] > 0
    middle, end = (length - late[1])[alive], length[cut]
    change = np.where(cut[alive], length[alive] - end.mean(), 0) / len(end) - (middle - middle.mean()) / len(middle)
    return len(end) >= FEWEST_ENDINGS and abs(end.mean() - middle.mean()) > 3 * np.linalg.norm(change)


def _cut_off_warnings(cut: np.ndarray, endings: Array, late_time: Array) -> list[str]:
    opening = f"{int(cut.sum()):,} of {len(cut):,} runs were cut off"
    if _too_few(endings, cut):
        return [f"{opening}, and too few ended in the second half of the window to estimate how long runs last."]
    warnings = [f"{opening}; their remainder is extrapolated from the second half of the window."]
    # The extrapolation needs a steady rate of ending, so compare the window's last two quarters.
    quarter = late_time.max() / 2
    share = np.minimum(late_time, quarter).sum() / late_time.sum()
    surplus = (endings <= quarter).sum() - share * len(endings)
    if abs(surplus) > 3 * np.sqrt(len(endings) * share * (1 - share)):
        warnings.append(
            "The rate at which runs end was still changing there, which biases the estimate: raise max_time."
        )
    return warnings
