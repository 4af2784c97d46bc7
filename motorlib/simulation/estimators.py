"""Statistics of simulated runs, with bootstrap errors (Section 6).

For runs of time T and length L, the paper's estimators are

    V = Σ L / Σ T,    D = Σ (L - V T)² / (2 Σ T).

A run that was cut off at max_time is right-censored, and is completed from the "late" half of the window, the time from
max_time / 2 to max_time. If runs end at a steady rate there, then for T, and likewise for L and the cycles,

    the mean remainder of a cut-off run = (Σ T within the late half) / (the number of runs that ended in it).

Every statistic is thus a function of sums over runs, so the bootstrap resamples sums: of single runs, or of groups of
them in a large ensemble, which costs the same whatever its size.
"""

from collections.abc import Callable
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
MAX_UNSETTLED_SHARE = 0.05  # below this, exact Markov chains of 2 to 5 motors had run times biased by under 3%
Resampler = Callable[[np.ndarray], Array]  # from a number for each run to their sum in each resample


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

    time: Array
    length: Array
    cycles: Array
    end_force: Array | None  # None without a stationary trap
    cut_off: np.ndarray

    @property
    def ended(self) -> np.ndarray:
        """Whether each run ended within the time that these totals cover."""
        return (self.time > 0) & ~self.cut_off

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
    total = whole_runs.of(kept)
    n_runs = len(total.time)
    if n_runs < 2:
        raise ValueError(f"an estimate needs at least 2 runs, and there are {n_runs}")

    late = _late_totals(runs, whole_runs).of(kept) if total.cut_off.any() else None
    rng = np.random.default_rng(runs.seed)
    found = _bootstrap(total, late, rng, n_bootstrap)
    warnings = []
    if late:
        warnings = _cut_off_warnings(total, late, runs.settling_time)
        if _too_few_endings(late):
            # Runs that go on for ever have a velocity and a diffusivity of their own, but a trap holds both at zero.
            found = {} if runs.trap_stiffness else {name: found[name] for name in ("velocity", "diffusivity")}
    elif n_runs >= 20 and not runs.trap_stiffness:
        # Ties go by run index, which knows nothing of a run's time or length.
        forward = np.sign(total.length.sum()) or 1
        rank = {"time": total.time, "length": forward * total.length, "cycles": total.cycles}[rank_by]
        top = np.argsort(-rank, kind="stable")[: n_runs // 10]
        decile = _bootstrap(total.of(top), None, rng, n_bootstrap)
        found |= {f"long_run_{name}": decile[name] for name in ("velocity", "diffusivity")}

    values = dict.fromkeys(TRAP_UNITS) | {name: value for name, (value, _) in found.items()}
    errors = dict.fromkeys(TRAP_UNITS) | {name: error for name, (_, error) in found.items()}
    return Estimate(
        **values,  # type: ignore[arg-type]
        errors=Statistics(**errors),  # type: ignore[arg-type]
        observe=observe,
        n_runs=n_runs,
        n_cut_off=int(total.cut_off.sum()),
        warnings=tuple(warnings),
    )


def _whole_totals(runs: Runs, observe: str) -> _Totals:
    """Return each run's totals, with its length and end force taken at the end point that `observe` names."""
    # A run that is cut off has no last detachment, so its end point is M either way.
    length = runs.length if observe == "tracking" else np.where(runs.cut_off, runs.length, runs.cargo_length)
    end_force = None
    if runs.end_force is not None and runs.trap_stiffness:
        end_force = runs.end_force + runs.trap_stiffness * (length - runs.cargo_length)
    return _Totals(runs.time, length, runs.cycles, end_force, runs.cut_off)


def _late_totals(runs: Runs, total: _Totals) -> _Totals:
    """Return the part of each run's `total` that came after max_time / 2. It is zero for a run that ended earlier."""
    assert runs.max_time and runs.halfway_length is not None and runs.halfway_cycles is not None
    alive = total.time >= runs.max_time / 2
    length = np.where(alive, total.length - runs.halfway_length, 0)
    return total._replace(
        time=np.where(alive, total.time - runs.max_time / 2, 0),
        length=length,
        cycles=np.where(alive, total.cycles - runs.halfway_cycles, 0),
        end_force=runs.trap_stiffness * length if runs.trap_stiffness else None,
    )


def _bootstrap(
    total: _Totals, late: _Totals | None, rng: np.random.Generator, resamples: int
) -> dict[str, tuple[float, float]]:
    """Return each statistic and its standard error, by name. `late` is None if no run was cut off."""
    n = len(total.time)
    groups = min(n, MAX_GROUPS)
    edges = np.arange(groups) * n // groups
    counts = np.ones((1 + resamples, groups))  # how often each group is drawn; row 0 is the sample itself
    for row, drawn in enumerate(rng.integers(groups, size=(resamples, groups), dtype=np.int32), 1):
        counts[row] = np.bincount(drawn, minlength=groups)

    def resampled(term: np.ndarray) -> Array:
        # einsum rather than BLAS, whose rounding changes with its number of threads.
        return np.einsum("bg,g->b", counts, np.add.reduceat(term, edges, dtype=float))

    with np.errstate(divide="ignore", invalid="ignore"):
        found = _statistics(total, late, resampled)
    spread = {name: values[1:][np.isfinite(values[1:])] for name, values in found.items()}
    errors = {name: values.std(ddof=1) for name, values in spread.items() if len(values) > 1}
    if not late:  # plain means have an exact standard error
        means = {"run_time": total.time, "run_length": total.length, "cycles": total.cycles}
        for name, column in (means | {"end_force": total.end_force}).items():
            if column is not None:
                errors[name] = column.std(ddof=1) / np.sqrt(n)
    return {name: (float(found[name][0]), float(error)) for name, error in errors.items()}


def _statistics(total: _Totals, late: _Totals | None, resampled: Resampler) -> dict[str, Array]:
    """Return the statistics of each resample, by name, with each cut-off run completed from the `late` half.

    Completed sums are multiplied by the number of endings seen in that half, so that velocity and diffusivity have
    a limit when there are none: they are then those of the late half alone.
    """
    # Lengths are taken relative to a steady drift, or their squares would cancel badly in a long run.
    drift = total.length.sum() / total.time.sum()
    total = total._replace(length=total.length - drift * total.time)
    n = resampled(np.ones(len(total.time)))
    endings = np.ones_like(n)
    if late:
        late = late._replace(length=late.length - drift * late.time)
        cut = resampled(late.cut_off)
        endings = np.where(cut > 0, resampled(late.ended), 1.0)

    def completed(term: Callable[[_Totals], Any]) -> Array:
        return endings * resampled(term(total)) + (cut * resampled(term(late)) if late else 0)

    time = completed(lambda run: run.time)
    extra_velocity = completed(lambda run: run.length) / time
    # The sums of T², T Y and Y², where Y = L - V T with the resample's own V.
    tt = completed(lambda run: run.time**2)
    ty = completed(lambda run: run.time * run.length) - extra_velocity * tt
    yy = completed(lambda run: run.length**2) - 2 * extra_velocity * ty - extra_velocity**2 * tt
    if late:
        # The rest of a cut-off run is a string of copies of the late half, each followed by another if it too was cut
        # off. These are its means. Over completed runs Y sums to zero, so the rests make up what the runs seen lack.
        rest_t = resampled(late.time) / endings
        rest_y = (extra_velocity * resampled(total.time) - resampled(total.length)) / np.maximum(cut, 1)
        cut_t = completed(lambda run: run.cut_off * run.time)
        cut_y = completed(lambda run: run.cut_off * run.length) - extra_velocity * cut_t
        # The copies are not quite independent: where two meet, they covary as the two halves of the window do.
        with_time, with_length, with_cut = _covariances_of_halves(total, late, resampled)
        tt += 2 * rest_t * cut_t
        ty += rest_t * cut_y + rest_y * cut_t + cut * (with_time + rest_t * with_cut)
        yy += 2 * rest_y * cut_y + 2 * cut * (with_length - extra_velocity * with_time + rest_y * with_cut)
    yy = np.maximum(yy, 0)

    velocity = drift + extra_velocity
    run_time = time / (endings * n)
    freedom = endings * (n - 1)
    time_variance = (tt - time * run_time) / freedom
    found = {
        "velocity": velocity,
        "diffusivity": yy / (2 * time),
        "cycles": completed(lambda run: run.cycles) / (endings * n),
        "run_time": run_time,
        "run_length": velocity * run_time,
        "run_time_variance": time_variance,
        "run_length_variance": (yy + 2 * velocity * ty) / freedom + velocity**2 * time_variance,
        "run_covariance": ty / freedom + velocity * time_variance,
    }
    if total.end_force is not None:
        found["end_force"] = completed(lambda run: run.end_force) / (endings * n)
    return found


def _covariances_of_halves(total: _Totals, late: _Totals, resampled: Resampler) -> list[Array]:
    """Return how a run's length in the early half covaries with its late time, its late length and its being cut off.

    Each is a sum of centred products, over the runs that reached the late half.
    """
    alive = late.time > 0
    early = alive * (total.length - late.length)
    mean = resampled(early) / np.maximum(resampled(alive), 1)
    return [resampled(early * term) - mean * resampled(term) for term in (late.time, late.length, late.cut_off)]


def _too_few_endings(late: _Totals) -> bool:
    """Return whether too few runs ended in the late half of the window to complete those that were cut off.

    Where only a handful were cut off, their remainder is a small correction, and a rough rate of ending will do.
    """
    return late.ended.sum() < min(FEWEST_ENDINGS, 3 * late.cut_off.sum())


def _cut_off_warnings(total: _Totals, late: _Totals, settling_time: float | None) -> list[str]:
    """Return a note that runs were cut off, and a warning for each reason to doubt how they were completed."""
    opening = f"{int(total.cut_off.sum()):,} of {len(total.time):,} runs were cut off"
    if _too_few_endings(late):
        warnings = [f"{opening}, and too few ended in the second half of the window to estimate how long runs last."]
    else:
        warnings = [f"{opening}; their remainder is extrapolated from the second half of the window."]
        if _ending_rate_changed(late):
            warnings.append(
                "The rate at which runs end was still changing there, which biases the estimate: raise max_time."
            )
        elif settling_time and _unsettled_share(total, late, settling_time) > MAX_UNSETTLED_SHARE:
            warnings.append(
                "The rate at which runs end was probably still changing there, which biases the estimate: this team "
                f"takes about {settling_time:g} s to forget how it started. Raise max_time to six times that or more."
            )
    if total.end_force is not None and _still_loading(total, late):
        warnings.append("The trap's load was still changing there, which biases the estimate: raise max_time.")
    return warnings


def _ending_rate_changed(late: _Totals) -> bool:
    """Return whether the rates of ending in the window's last two quarters differ by over three standard errors."""
    endings = late.time[late.ended]
    quarter = late.time.max() / 2
    # At a steady rate, the third quarter's share of the endings is its share of the time that runs were at risk.
    share = np.minimum(late.time, quarter).sum() / late.time.sum()
    surplus = (endings <= quarter).sum() - share * len(endings)
    return abs(surplus) > 3 * np.sqrt(len(endings) * share * (1 - share))


def _unsettled_share(total: _Totals, late: _Totals, settling_time: float) -> float:
    """Return a rough bound on the relative bias of the mean run time, from runs that still remember their start.

    It is the extrapolated share of all run time, times exp(-(max_time / 2) / settling_time). The endings alone cannot
    show this bias, since within a short window their rate changes too little to be seen.
    """
    remainder = late.time.sum() / late.ended.sum()
    completed_time = total.time.sum() + total.cut_off.sum() * remainder
    # A run in a rare but lasting state would outlive the mean remainder.
    extrapolated_share = total.cut_off.sum() * max(remainder, settling_time) / completed_time
    return float(extrapolated_share * np.exp(-late.time.max() / settling_time))


def _still_loading(total: _Totals, late: _Totals) -> bool:
    """Return whether the runs still going had moved, as a group, between the window's middle and its end.

    Completing them repeats that half, which in a trap is right only once their positions have settled.
    """
    alive = late.time > 0
    middle = (total.length - late.length)[alive]
    end = total.length[total.cut_off]
    # Each run's part in the difference of the two means. Their root sum of squares is its standard error.
    part_in_end = np.where(total.cut_off[alive], total.length[alive] - end.mean(), 0) / len(end)
    part_in_middle = (middle - middle.mean()) / len(middle)
    error = np.linalg.norm(part_in_end - part_in_middle)
    return len(end) >= FEWEST_ENDINGS and abs(end.mean() - middle.mean()) > 3 * error
