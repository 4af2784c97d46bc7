"""The states of the finite-rate chain: a set of attached motors, and a site of an even lattice for each of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter

from ...model.laws import Array

Holders = tuple[int, ...]  # the indices of the attached motors, in order


def holder_sets(n_motors: int) -> list[Holders]:
    """Return every set of motors that can hold the cargo, the largest first."""
    return [each for size in range(n_motors, 0, -1) for each in combinations(range(n_motors), size)]


def departures(holders: Holders) -> Iterator[tuple[int, Holders]]:
    """Yield the place in `holders` of each motor that can let go without ending the run, and who is then left."""
    if len(holders) > 1:
        yield from ((k, holders[:k] + holders[k + 1 :]) for k in range(len(holders)))


@dataclass(frozen=True, eq=False)
class Sites:
    """The places that one set of holders may have, as the cells of a box that are `kept`.

    Its first axis is the first holder's site, and each further one is another holder's lead over that. Under a
    constant load only the leads matter, so sites are counted from the first holder unless they are `anchored`.
    The box begins at `corner`, and its outermost cells are never kept.
    """

    kept: np.ndarray
    corner: np.ndarray
    anchored: bool

    @classmethod
    def of(cls, sites: np.ndarray, anchored: bool) -> "Sites":
        """Return the states with these `sites`, given as rows with a site for each holder. Rows may repeat."""
        cells = _cells(sites, anchored)
        corner = cells.min(axis=0, initial=0) - 1
        kept = np.zeros(cells.max(axis=0, initial=0) + 2 - corner, bool)
        kept[tuple((cells - corner).T)] = True
        return cls(kept, corner, anchored)

    @cached_property
    def sites(self) -> np.ndarray:
        """A row for each state, with the site of each holder."""
        return _sites(np.argwhere(self.kept) + self.corner)

    def __len__(self) -> int:
        return len(self.sites)

    def find(self, sites: np.ndarray) -> np.ndarray:
        """Return the number of the state with each row of `sites`, or -1 where there is none."""
        cells = (_cells(sites, self.anchored) - self.corner).T
        return self._numbers[np.ravel_multi_index(tuple(cells), self.kept.shape, mode="clip")]

    def neighbours(self, k: int, hop: int) -> np.ndarray:
        """Return the number of the state that each becomes when its kth holder moves by `hop` sites, or -1 if none."""
        return self.find(self.sites + hop * (np.arange(self.kept.ndim) == k))

    @cached_property
    def _numbers(self) -> np.ndarray:
        return np.where(self.kept.ravel(), np.cumsum(self.kept) - 1, -1)

    def near_edge(self, distance: int) -> np.ndarray:
        """Return whether each state is within this many sites of a place that is not kept."""
        return ~minimum_filter(self.kept, 2 * _radii(distance, self.kept.ndim, self.anchored) + 1)[self.kept]

    def on_finer_lattice(self, ratio: float) -> np.ndarray:
        """Return a row for each state of a lattice that is `ratio` times finer, whose nearest coarse cell is kept."""
        ends = np.floor(np.array([self.corner, self.corner + self.kept.shape]) * ratio).astype(int).T
        axes = [np.arange(low, high) for low, high in ends]
        if not self.anchored:
            axes[0] = np.zeros(1, int)
        coarse_indices = []
        for axis, first_cell, size in zip(axes, self.corner, self.kept.shape, strict=True):
            nearest = np.floor(axis / ratio + 0.501).astype(int)  # ties round up, whatever their rounding error
            coarse_indices.append(np.clip(nearest - first_cell, 0, size - 1))  # the border is never kept
        inside = self.kept[np.ix_(*coarse_indices)]
        return _sites(np.argwhere(inside) + [axis[0] for axis in axes])


@dataclass(frozen=True, eq=False)
class Lattice:
    """The states, numbered through `states` in order, with sites that are `spacing` (nm) apart."""

    spacing: float
    states: dict[Holders, Sites]

    @classmethod
    def closed(cls, spacing: float, sites: dict[Holders, np.ndarray], anchored: bool) -> "Lattice":
        """Return the lattice with these `sites`, and with any that a detachment leads to from them."""
        gathered = {holders: [rows] for holders, rows in sites.items()}
        states = {}
        for holders, parts in gathered.items():
            states[holders] = Sites.of(np.vstack(parts), anchored)
            for k, rest in departures(holders):
                gathered[rest].append(np.delete(states[holders].sites, k, axis=1))
        return cls(spacing, states)

    @cached_property
    def numbers(self) -> dict[Holders, np.ndarray]:
        """For each set of holders, the numbers that its states have in the chain as a whole."""
        ends = np.cumsum([len(each) for each in self.states.values()])
        return dict(zip(self.states, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))

    def __len__(self) -> int:
        return sum(map(len, self.states.values()))

    @property
    def dimensions(self) -> int:
        holders, states = next(iter(self.states.items()))
        return len(holders) - (not states.anchored)

    def blocks(self, width: int) -> np.ndarray:
        """Return each state's block, numbered from 0. A block has one set of holders, and `width` sites each way."""
        labels = []
        for k, states in enumerate(self.states.values()):
            place = np.ravel_multi_index(tuple(np.argwhere(states.kept).T // width), states.kept.shape)
            labels.append(place * len(self.states) + k)
        return np.unique(np.concatenate(labels), return_inverse=True)[1]

    def positions(self, holders: Holders) -> Array:
        """Return the positions (nm) of these attached motors, with a row for each of their states."""
        return self.spacing * self.states[holders].sites


def around(sites: np.ndarray, distance: int, anchored: bool) -> np.ndarray:
    """Return every row of sites whose leads are within `distance` of those of a row of `sites`."""
    box = Sites.of(sites, anchored)
    radii = _radii(distance, sites.shape[1], anchored)
    radii[0] *= 3  # a team goes much further along a trap than its motors part
    kept = maximum_filter(np.pad(box.kept, np.transpose([radii, radii])), 2 * radii + 1)
    return _sites(np.argwhere(kept) + box.corner - radii)


def _radii(distance: int, n_holders: int, anchored: bool) -> np.ndarray:
    """Return `distance` for each axis of a box of sites, but 0 for the first unless positions are `anchored`."""
    return np.array([distance * anchored] + [distance] * (n_holders - 1))


def _cells(sites: np.ndarray, anchored: bool) -> np.ndarray:
    """Return rows of `sites` as coordinates in a box: the first holder's site, and the others' leads over it."""
    cells = sites - sites[:, :1]
    cells[:, 0] = sites[:, 0] * anchored
    return cells


def _sites(cells: np.ndarray) -> np.ndarray:
    """Turn coordinates in a box back into a site for each holder, in place, and return them."""
    cells[:, 1:] += cells[:, :1]
    return cells
