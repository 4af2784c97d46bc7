"""Statistics of simulated runs, with bootstrap errors (Section 6).

Every statistic is a function of sums over runs, so the bootstrap resamples sums: of single runs, or of groups of
them in a large ensemble, which costs the same whatever its size.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..display import Table, Tabular, with_error
from ..model.checks import choice, number, whole
from ..model.laws import Array
from ..model.statistics import END_POINTS, UNITS, Statistics
from .runs import Runs

RANKINGS = ("cycles", "time", "length")
MAX_GROUPS = 2000
FEWEST_ENDINGS = 20  # below this the rate at which cut-off runs end is too uncertain to extrapolate with
_MEANS = {"run_time": 0, "run_length": 1, "cycles": 2}


@dataclass(frozen=True, kw_only=True)
class Estimate(Statistics, Tabular):
    """`errors` holds the standard error of each statistic, under the same name."""

    errors: Statistics
    observe: str
    n_runs: int
    n_cut_off: int
    warnings: tuple[str, ...]

    def _table(self) -> Table:
        rows = [[name, with_error(getattr(self, name), getattr(self.errors, name)), u] for name, u in UNITS.items()]
        return Table([f"{self.n_runs:,} runs", f"observe={self.observe}", ""], rows, self.warnings)


def estimate(
    runs: Runs,
    observe: str = "tracking",
    *,
    rank_by: str = "cycles",
    longer_than: float | None = None,
    n_bootstrap: int = 1000,
) -> Estimate:
    """The statistics of `predict`, from simulated runs.

    rank_by: the long-run values are those of the top tenth of runs by "cycles", "time" or "length".
    longer_than: use only the runs that outlast this time (s), as an experiment that misses short ones does.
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

    late, warnings = None, []
    if cut.any():
        assert runs.max_time and runs.halfway_length is not None and runs.halfway_cycles is not None
        before: list[Any] = [runs.max_time / 2, runs.halfway_length[kept], runs.halfway_cycles[kept]]
        late = [np.where(total[0] >= before[0], end - middle, 0) for end, middle in zip(total, before, strict=True)]
    rng = np.random.default_rng(runs.seed)
    found = _bootstrap(total, cut, late, rng, n_bootstrap)
    if late is not None:
        endings = late[0][(late[0] > 0) & ~cut]
        warnings = _cut_off_warnings(cut, endings, late[0])
        if _too_few(endings, cut):
            found = {name: found[name] for name in ("velocity", "diffusivity")}
    elif len(cut) >= 20:
        # Ties go by run index, which knows nothing of a run's time or length.
        forward = np.sign(total[1].sum()) or 1
        rank = {"time": total[0], "length": forward * total[1], "cycles": total[2]}[rank_by]
        top = np.argsort(-rank, kind="stable")[: len(cut) // 10]
        decile = _bootstrap([column[top] for column in total], cut[top], None, rng, n_bootstrap)
        found |= {f"long_run_{name}": decile[name] for name in ("velocity", "diffusivity")}

    values, errors = ({name: found[name][k] if name in found else None for name in UNITS} for k in (0, 1))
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
    names, grouped = zip(
        *((k, np.add.reduceat(v, edges, dtype=float)) for k, v in _terms(total, cut, late, drift)), strict=True
    )
    counts = np.array([np.bincount(rng.integers(groups, size=groups), minlength=groups) for _ in range(resamples)])
    # Row 0 is the sample itself. einsum rather than BLAS, whose rounding changes with its number of threads.
    sums = np.einsum("bg,kg->kb", np.vstack([np.ones(groups), counts]), np.array(grouped))
    with np.errstate(divide="ignore", invalid="ignore"):
        found = _from_sums(dict(zip(names, sums, strict=True)), drift)
        spread = {name: values[1:][np.isfinite(values[1:])] for name, values in found.items()}
    result = {name: (float(found[name][0]), float(s.std(ddof=1))) for name, s in spread.items() if len(s) > 1}
    if late is None:  # plain means have an exact standard error
        result |= {name: (result[name][0], float(total[k].std(ddof=1) / np.sqrt(n))) for name, k in _MEANS.items()}
    return result


def _terms(total: list[Array], cut: np.ndarray, late: list[Array] | None, drift: float) -> Iterator[tuple[str, Array]]:
    """What is summed, one array at a time. Capitals are for the second half of the observation window."""
    yield "n", np.ones(len(cut))
    for columns, (t, y, k) in [(total, ("t", "y", "k"))] + ([(late, ("T", "Y", "K"))] if late else []):
        time, excess = columns[0], columns[1] - drift * columns[0]
        yield from {t: time, y: excess, k: columns[2]}.items()
        for name, first, second in ((t + t, time, time), (t + y, time, excess), (y + y, excess, excess)):
            yield name, first * second
        if late:
            yield from {f"cut_{t}": cut * time, f"cut_{y}": cut * excess}.items()
    if late:
        alive = late[0] > 0
        yield from {"cut": cut, "alive": alive, "endings": alive & ~cut}.items()
        past = alive * (total[1] - late[1] - drift * (total[0] - late[0]))
        for name, factor in (("past", 1), ("past_T", time), ("past_Y", excess), ("past_cut", cut)):
            yield name, past * factor


def _from_sums(sums: dict[str, Array], drift: float) -> dict[str, Array]:
    """Complete each cut-off run with what the second half of the window shows of runs of that age.

    The rest of such a run is a string of copies of that half, each followed by another if it too was
    cut off. Sums are multiplied by the number of endings seen, so that velocity and diffusivity have a limit when
    there are none: they are then those of the second half alone.
    """

    def s(name: str) -> Array:
        return sums.get(name, np.zeros_like(sums["n"]))

    n, cut = s("n"), s("cut")
    endings = np.where(cut > 0, s("endings"), 1.0)
    time, excess, cycles = (endings * s(x) + cut * s(x.upper()) for x in "tyk")
    v = excess / time

    # From here on y is L - V T with the estimated V, whose mean over completed runs is zero.
    y, yy, cut_y = s("y") - v * s("t"), s("yy") - 2 * v * s("ty") + v**2 * s("tt"), s("cut_y") - v * s("cut_t")
    late_yy, late_cut_y = s("YY") - 2 * v * s("TY") + v**2 * s("TT"), s("cut_Y") - v * s("cut_T")
    rest_y, rest_t = -y / np.maximum(cut, 1), s("T") / endings
    yy = endings * (yy + 2 * rest_y * cut_y) + cut * (late_yy + 2 * rest_y * late_cut_y)
    tt = endings * (s("tt") + 2 * rest_t * s("cut_t")) + cut * (s("TT") + 2 * rest_t * s("cut_T"))
    ty = endings * (s("ty") - v * s("tt") + rest_t * cut_y + rest_y * s("cut_t"))
    ty += cut * (s("TY") - v * s("TT") + rest_t * late_cut_y + rest_y * s("cut_T"))

    # The copies are not quite independent: where two meet, they covary as the two halves of the window do.
    past = s("past") / np.maximum(s("alive"), 1)
    joint_t = s("past_T") - past * s("T")
    joint_cut = s("past_cut") - past * cut
    yy = np.maximum(yy + 2 * cut * (s("past_Y") - past * s("Y") - v * joint_t + rest_y * joint_cut), 0)
    ty += cut * (joint_t + rest_t * joint_cut)

    velocity, run_time, scale = drift + v, time / (endings * n), endings * (n - 1)
    var_t = (tt - time * run_time) / scale
    return {
        "velocity": velocity,
        "diffusivity": yy / (2 * time),
        "cycles": cycles / (endings * n),
        "run_time": run_time,
        "run_length": velocity * run_time,
        "run_time_variance": var_t,
        "run_length_variance": (yy + 2 * velocity * ty) / scale + velocity**2 * var_t,
        "run_covariance": ty / scale + velocity * var_t,
    }


def _too_few(endings: Array, cut: np.ndarray) -> bool:
    """Where only a handful of runs were cut off, their remainder is a small correction and a rough rate will do."""
    return len(endings) < min(FEWEST_ENDINGS, 3 * cut.sum())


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
