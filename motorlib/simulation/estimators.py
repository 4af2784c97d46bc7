"""Statistics of simulated runs, with bootstrap errors (Section 6).

For runs of time T and length L, the paper's estimators are

    V = Σ L / Σ T,    D = Σ (L - V T)² / (2 Σ T).

A run that was cut off at max_time is right-censored, and is completed from the "late" half of the window, the time from
max_time / 2 to max_time. If runs end at a steady rate there, then for T, and likewise for L and the cycles,

    the mean remainder of a cut-off run = (Σ T within the late half) / (the number of runs that ended in it).

Every statistic is thus a function of sums over runs, so the bootstrap resamples sums: of single runs, or of groups of
them in a large ensemble, which costs the same whatever its size.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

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
MAX_UNSETTLED_SHARE = 0.05  # below this, exact Markov chains of 2 to 5 motors had run times biased by under 3%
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


class _Totals(NamedTuple):
    """What each run added up to, either in all or within the late half of the window."""

    run_time: Array
    run_length: Array
    cycles: Array
    end_force: Array | None  # None without a stationary trap

    def of(self, chosen: slice | np.ndarray) -> "_Totals":
        """Return the totals of the chosen runs alone."""
        return _Totals._make(None if column is None else column[chosen] for column in self)


def estimate(
    runs: Runs,
    observe: str = "tracking",
    *,
    rank_by: str = "cycles",
    longer_than: float | None = None,
    n_bootstrap: int = 1000,
) -> Estimate:
    """Return the statistics of `predict`, in nm and s, from simulated runs, with standard errors.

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
    whole_runs = _whole_totals(runs, observe)
    total, cut = whole_runs.of(kept), runs.cut_off[kept]
    if len(cut) < 2:
        raise ValueError(f"an estimate needs at least 2 runs, and there are {len(cut)}")

    late = _late_totals(runs, whole_runs).of(kept) if cut.any() else None
    rng = np.random.default_rng(runs.seed)
    found = _bootstrap(total, cut, late, rng, n_bootstrap)
    warnings = []
    if late is not None:
        warnings = _cut_off_warnings(total, cut, late, runs.settling_time)
        if _too_few_endings(cut, late):
            # Runs that go on for ever have a velocity and a diffusivity of their own, but a trap holds both at zero.
            found = {} if runs.trap_stiffness else {name: found[name] for name in ("velocity", "diffusivity")}
    elif len(cut) >= 20 and not runs.trap_stiffness:
        # Ties go by run index, which knows nothing of a run's time or length.
        forward = np.sign(total.run_length.sum()) or 1
        rank = {"time": total.run_time, "length": forward * total.run_length, "cycles": total.cycles}[rank_by]
        top = np.argsort(-rank, kind="stable")[: len(cut) // 10]
        decile = _bootstrap(total.of(top), cut[top], None, rng, n_bootstrap)
        found |= {f"long_run_{name}": decile[name] for name in ("velocity", "diffusivity")}

    values = dict.fromkeys(TRAP_UNITS) | {name: value for name, (value, _) in found.items()}
    errors = dict.fromkeys(TRAP_UNITS) | {name: error for name, (_, error) in found.items()}
    return Estimate(
        **values,  # type: ignore[arg-type]
        errors=Statistics(**errors),  # type: ignore[arg-type]
        observe=observe,
        n_runs=len(cut),
        n_cut_off=int(cut.sum()),
        warnings=tuple(warnings),
    )


def _whole_totals(runs: Runs, observe: str) -> _Totals:
    """Return each run's totals, with its length and end force taken at the end point that `observe` names."""
    # A run that is cut off has no last detachment, so its end point is M either way.
    length = runs.length if observe == "tracking" else np.where(runs.cut_off, runs.length, runs.cargo_length)
    end_force = None
    if runs.end_force is not None and runs.trap_stiffness:
        end_force = runs.end_force + runs.trap_stiffness * (length - runs.cargo_length)
    return _Totals(runs.time, length, runs.cycles, end_force)


def _late_totals(runs: Runs, total: _Totals) -> _Totals:
    """Return the part of each run's `total` that came after max_time / 2. It is zero for a run that ended earlier."""
    assert runs.max_time and runs.halfway_length is not None and runs.halfway_cycles is not None
    alive = total.run_time >= runs.max_time / 2
    length = np.where(alive, total.run_length - runs.halfway_length, 0)
    return _Totals(
        run_time=np.where(alive, total.run_time - runs.max_time / 2, 0),
        run_length=length,
        cycles=np.where(alive, total.cycles - runs.halfway_cycles, 0),
        end_force=runs.trap_stiffness * length if runs.trap_stiffness else None,
    )


def _bootstrap(
    total: _Totals, cut: np.ndarray, late: _Totals | None, rng: np.random.Generator, resamples: int
) -> dict[str, tuple[float, float]]:
    """Return each statistic and its standard error, by name. `cut` flags the runs that were cut off."""
    n = len(cut)
    groups = min(n, MAX_GROUPS)
    edges = np.arange(groups) * n // groups
    # Lengths are taken relative to a steady drift, or their squares would cancel badly in a long run.
    drift = total.run_length.sum() / total.run_time.sum()
    grouped = {key: np.add.reduceat(term, edges, dtype=float) for key, term in _terms(total, cut, late, drift)}
    counts = np.array([np.bincount(rng.integers(groups, size=groups), minlength=groups) for _ in range(resamples)])
    # Row 0 is the sample itself. einsum rather than BLAS, whose rounding changes with its number of threads.
    sums = np.einsum("bg,kg->kb", np.vstack([np.ones(groups), counts]), np.array(list(grouped.values())))
    with np.errstate(divide="ignore", invalid="ignore"):
        found = _from_sums(dict(zip(grouped, sums, strict=True)), drift)
        spread = {name: values[1:][np.isfinite(values[1:])] for name, values in found.items()}
    result = {name: (float(found[name][0]), float(s.std(ddof=1))) for name, s in spread.items() if len(s) > 1}
    if late is None:  # plain means have an exact standard error
        for name, column in total._asdict().items():
            if column is not None:
                result[name] = (float(found[name][0]), float(column.std(ddof=1) / np.sqrt(n)))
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
        """Return these sums with y - velocity × t in place of y."""
        return self._replace(
            y=self.y - velocity * self.t,
            ty=self.ty - velocity * self.tt,
            yy=self.yy - 2 * velocity * self.ty + velocity**2 * self.tt,
            cut_y=self.cut_y - velocity * self.cut_t,
        )


def _terms(total: _Totals, cut: np.ndarray, late: _Totals | None, drift: float) -> Iterator[Term]:
    """Yield each quantity that is summed over runs, one array at a time, to save memory.

    t is a time, and y a length beyond the steady `drift` (nm/s). "Early" and "late" are the window's two halves.
    """
    yield "runs", np.ones(len(cut))
    parts = {"whole": total} if late is None else {"whole": total, "late": late}
    for part, totals in parts.items():
        t = totals.run_time
        y = totals.run_length - drift * t
        yield f"{part}_t", t
        yield f"{part}_y", y
        yield f"{part}_cycles", totals.cycles
        if totals.end_force is not None:
            yield f"{part}_force", totals.end_force
        yield f"{part}_tt", t * t
        yield f"{part}_ty", t * y
        yield f"{part}_yy", y * y
        if late is not None:
            yield f"{part}_cut_t", cut * t
            yield f"{part}_cut_y", cut * y
    if late is None:
        return
    late_t = late.run_time
    late_y = late.run_length - drift * late_t
    alive = late_t > 0
    early_y = alive * (total.run_length - drift * total.run_time - late_y)
    yield "cut", cut
    yield "alive", alive
    yield "endings", alive & ~cut
    yield "early_y", early_y
    yield "early_y_late_t", early_y * late_t
    yield "early_y_late_y", early_y * late_y
    yield "early_y_cut", early_y * cut


def _from_sums(given: dict[str, Array], drift: float) -> dict[str, Array]:
    """Return the statistics from the sums of `_terms`, with each cut-off run completed from the window's late half.

    Completed sums are multiplied by the number of endings seen in that half, so that velocity and diffusivity have
    a limit when there are none: they are then those of the late half alone.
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

    velocity = drift + extra_velocity
    run_time = time / (endings * n)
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
    """Return the sums of t², t y and y² over completed runs, times `endings`. Here y is L - V T, with the estimated V.

    The rest of a cut-off run is a string of copies of the late half, each followed by another if it too was cut off.
    """
    whole, late = whole.beyond(extra_velocity), late.beyond(extra_velocity)
    cut = sums["cut"]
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


def _ending_times(cut: np.ndarray, late: _Totals) -> Array:
    """Return the times (s), counted from max_time / 2, at which runs ended within the late half of the window."""
    return late.run_time[(late.run_time > 0) & ~cut]


def _too_few_endings(cut: np.ndarray, late: _Totals) -> bool:
    """Return whether too few runs ended in the late half of the window to complete those that were cut off.

    Where only a handful were cut off, their remainder is a small correction, and a rough rate of ending will do.
    """
    return len(_ending_times(cut, late)) < min(FEWEST_ENDINGS, 3 * cut.sum())


def _cut_off_warnings(total: _Totals, cut: np.ndarray, late: _Totals, settling_time: float | None) -> list[str]:
    """Return a note that runs were cut off, and a warning for each reason to doubt how they were completed."""
    opening = f"{int(cut.sum()):,} of {len(cut):,} runs were cut off"
    if _too_few_endings(cut, late):
        warnings = [f"{opening}, and too few ended in the second half of the window to estimate how long runs last."]
    else:
        warnings = [f"{opening}; their remainder is extrapolated from the second half of the window."]
        if _ending_rate_changed(cut, late):
            warnings.append(
                "The rate at which runs end was still changing there, which biases the estimate: raise max_time."
            )
        elif settling_time and _unsettled_share(total, cut, late, settling_time) > MAX_UNSETTLED_SHARE:
            warnings.append(
                "The rate at which runs end was probably still changing there, which biases the estimate: this team "
                f"takes about {settling_time:g} s to forget how it started. Raise max_time to six times that or more."
            )
    if total.end_force is not None and _still_loading(total, cut, late):
        warnings.append("The trap's load was still changing there, which biases the estimate: raise max_time.")
    return warnings


def _ending_rate_changed(cut: np.ndarray, late: _Totals) -> bool:
    """Return whether the rates of ending in the window's last two quarters differ by over three standard errors."""
    endings = _ending_times(cut, late)
    quarter = late.run_time.max() / 2
    # At a steady rate, the third quarter's share of the endings is its share of the time that runs were at risk.
    share = np.minimum(late.run_time, quarter).sum() / late.run_time.sum()
    surplus = (endings <= quarter).sum() - share * len(endings)
    return abs(surplus) > 3 * np.sqrt(len(endings) * share * (1 - share))


def _unsettled_share(total: _Totals, cut: np.ndarray, late: _Totals, settling_time: float) -> float:
    """Return a rough bound on the relative bias of the mean run time, from runs that still remember their start.

    It is the extrapolated share of all run time, times exp(-(max_time / 2) / settling_time). The endings alone cannot
    show this bias, since within a short window their rate changes too little to be seen.
    """
    remainder = late.run_time.sum() / len(_ending_times(cut, late))
    completed_time = total.run_time.sum() + cut.sum() * remainder
    # A run in a rare but lasting state would outlive the mean remainder.
    extrapolated_share = cut.sum() * max(remainder, settling_time) / completed_time
    return float(extrapolated_share * np.exp(-late.run_time.max() / settling_time))


def _still_loading(total: _Totals, cut: np.ndarray, late: _Totals) -> bool:
    """Return whether the runs still going had moved, as a group, between the window's middle and its end.

    Completing them repeats that half, which in a trap is right only once their positions have settled.
    """
    alive = late.run_time > 0
    middle = (total.run_length - late.run_length)[alive]
    end = total.run_length[cut]
    # Each run's part in the difference of the two means. Their root sum of squares is its standard error.
    part_in_end = np.where(cut[alive], total.run_length[alive] - end.mean(), 0) / len(end)
    part_in_middle = (middle - middle.mean()) / len(middle)
    error = np.linalg.norm(part_in_end - part_in_middle)
    return len(end) >= FEWEST_ENDINGS and abs(end.mean() - middle.mean()) > 3 * error
