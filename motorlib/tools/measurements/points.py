"""Tables with a row for each point of a track: which track and which movie each point belongs to."""

from contextlib import suppress

import pandas as pd

from ...inference.remedies import remedy
from .columns import Column, is_missing
from .headings import MOVIE, QUANTITIES, TRACK
from .rows import numbers
from .table import Table, leaving_out
from .tracks import runs_of_tracks


def join_points(table: Table, rows: pd.Index) -> tuple[pd.DataFrame, list[Column]]:
    """Return a run for each track in these rows, and the columns of labels that go with the runs."""
    located, options = table.located, table.options
    if "track" not in located or len(located.get("time", [])) != 1:
        needed = remedy("columns", {"track": "A", "time": "B", "position": "C"})
        raise ValueError(f"points need a column for their track and one for their time, as in {needed}")
    quantities = {name: each[0] for name, each in located.items() if name in (*QUANTITIES, "movie_end", "ended")}
    points = numbers(quantities, rows).assign(**options.conditions)
    if options.columns.get("cut_off") == [] and "cut_off" not in points:
        points["cut_off"] = False
    coordinates = {column.letter: column.numbers(rows, "nm", column.size) for column in located.get("position", [])}
    positions = pd.DataFrame(coordinates, rows)
    labels = [*located["track"], *located.get("movie", [])]
    unlabelled = pd.concat([column.cells.loc[rows].map(is_missing) for column in labels], axis=1).any(axis=1)
    blank = points["time"].isna() | positions.isna().any(axis=1) | unlabelled
    leaving_out(rows[blank], "without a track, a time or a position", table.notes)
    points = points[~blank].assign(track=_joined(labels, rows[~blank]))

    likeliest = next((label.letter for label in _labels(table)), "HEADING")
    advice = f"If there are several movies, name their column, as in {remedy('columns', {'movie': likeliest})}"

    def join(movie: list[Column]) -> tuple[pd.DataFrame, str]:
        is_settled = movie or "movie" in options.columns
        return runs_of_tracks(
            points.assign(movie=_joined(movie, points.index)), positions, "" if is_settled else advice
        )

    movie, *rivals = _possible_movies(table)
    runs, decisions = join(movie)
    by_chance = 0 if movie else 2 + 0.03 * len(runs)  # any grouping finds a few more tracks that end together
    for rival in rivals:
        splits_tracks = _joined([*labels, *rival], points.index).nunique() > points["track"].nunique()
        gain = 0
        with suppress(ValueError):  # a rival under which the tracks are refused explains nothing
            gain = 0 if splits_tracks else _explained(join(rival)[0]) - _explained(runs)
        if gain > by_chance:
            raise ValueError(
                f"the movie could be {rival[0]}, which would change the runs' frame times or which are cut off. "
                f"If it is, give {remedy('columns', {'movie': [column.letter for column in rival]})}. Otherwise "
                f"name the right column, or if there is one movie, give {remedy('columns', {'movie': None})}"
            )
    if movie:
        count = _joined(movie, runs.index).nunique()
        table.notes.append(f"{decisions}. Movies, {count:,} in all, were told apart by {' and '.join(map(str, movie))}")
    else:
        table.notes.append(f"{decisions}. All tracks were taken to be of one movie. {advice}")
    conditions = [other for other in table.others if other.is_condition]
    return runs, list(dict.fromkeys([*labels, *movie, *conditions]))


def _joined(columns: list[Column], rows: pd.Index) -> pd.Series:
    """Return one label for each row, made of its cells in these columns."""
    texts = [column.cells.loc[rows].astype(str) for column in columns] or [pd.Series("", rows)]
    return texts[0].str.cat(texts[1:], sep="/") if len(texts) > 1 else texts[0]


def _possible_movies(table: Table) -> list[list[Column]]:
    """Return the columns that tell the movies apart, followed by rival such lists if the headings leave it open."""
    labels = table.located["track"]
    if "movie" in table.options.columns:
        return [table.located.get("movie", [])]
    if len(labels) == 1:
        for other in table.others:
            if MOVIE.search(other.heading.words) and not other.cells.map(is_missing).any():
                return [[other]]
        return [[], *([other] for other in _labels(table)[:3])]
    # One of the labels numbers the tracks within a movie, and the rest name the movie.
    numbering = [label for label in labels if TRACK.search(label.heading.words)]
    numbering = numbering or [label for label in labels if not MOVIE.search(label.heading.words)] or labels
    numbering = sorted(numbering, key=lambda label: label.cells.nunique())[::-1]
    return [[label for label in labels if label is not number] for number in numbering]


def _explained(runs: pd.DataFrame) -> int:
    """Return the number of runs that end with their movie, plus the number that lie on their movie's frames."""
    return sum((runs[name] > 0).sum() for name in ("cut_off", "frame_time") if name in runs)


def _labels(table: Table) -> list[Column]:
    """Return the unused columns that have few enough values to name movies, the one with the fewest first."""
    labels = [other for other in table.others if 1 < other.cells.nunique() <= len(other.cells) / 4]
    return sorted(labels, key=lambda label: label.cells.nunique())
