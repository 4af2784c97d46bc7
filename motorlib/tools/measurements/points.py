"""Tables with a row for each point of a track: which track and which movie each point belongs to."""

from contextlib import suppress

import pandas as pd

from ...inference.remedies import remedy
from ...inference.tracks import runs_of_tracks
from .columns import Column, is_missing
from .headings import MOVIE, QUANTITIES, TRACK
from .meanings import Located
from .options import Options, leaving_out
from .rows import numbers


def join_points(
    located: Located, others: list[Column], rows: pd.Index, options: Options, notes: list[str]
) -> tuple[pd.DataFrame, list[Column]]:
    """Return a run for each track, and the columns of labels that go with the runs."""
    if "track" not in located or len(located.get("time", [])) != 1:
        needed = remedy("columns", {"track": "A", "time": "B", "position": "C"})
        raise ValueError(f"points need a column for their track and one for their time, as in {needed}")
    quantities = {name: each[0] for name, each in located.items() if name in (*QUANTITIES, "movie_end", "ended")}
    points = numbers(quantities, rows).assign(**options.conditions)
    if options.columns.get("cut_off") == [] and "cut_off" not in points:
        points["cut_off"] = False
    positions = pd.DataFrame({c.letter: c.numbers(rows, "nm", c.size) for c in located.get("position", [])}, rows)
    labels = [*located["track"], *located.get("movie", [])]
    unlabelled = pd.concat([column.cells.loc[rows].map(is_missing) for column in labels], axis=1).any(axis=1)
    blank = points["time"].isna() | positions.isna().any(axis=1) | unlabelled
    leaving_out(rows[blank], "without a track, a time or a position", notes)
    points = points[~blank].assign(track=_joined(labels, rows[~blank]))

    def join(movie: list[Column]) -> tuple[pd.DataFrame, str]:
        advice = None if movie or "movie" in options.columns else _movie_advice(others)
        return runs_of_tracks(points.assign(movie=_joined(movie, points.index)), positions, advice)

    movie, *rivals = _possible_movies(located, others, options)
    runs, note = join(movie)
    by_chance = 0 if movie else 2 + 0.03 * len(runs)  # any grouping finds a few more tracks that end together
    for rival in rivals:
        splits_tracks = _joined([*labels, *rival], points.index).nunique() > points["track"].nunique()
        gain = 0
        with suppress(ValueError):  # a rival under which the tracks are refused explains nothing
            gain = 0 if splits_tracks else _explained(join(rival)[0]) - _explained(runs)
        if gain > by_chance:
            named, none = (remedy("columns", {"movie": each}) for each in ([c.letter for c in rival], None))
            raise ValueError(
                f"the movie could be {rival[0]}, which would change the runs' frame times or which are cut off. "
                f"If it is, give {named}. Otherwise name the right column, or if there is one movie, give {none}"
            )
    if movie:
        count = _joined(movie, runs.index).nunique()
        notes.append(f"{note}. Movies, {count:,} in all, were told apart by {' and '.join(map(str, movie))}")
    else:
        notes.append(f"{note}. All tracks were taken to be of one movie. {_movie_advice(others)}")
    conditions = [other for other in others if other.is_condition]
    return runs, list(dict.fromkeys([*labels, *movie, *conditions]))


def _joined(columns: list[Column], rows: pd.Index) -> pd.Series:
    """Return one label for each row, made of its cells in these columns."""
    texts = [column.cells.loc[rows].astype(str) for column in columns] or [pd.Series("", rows)]
    return texts[0].str.cat(texts[1:], sep="/") if len(texts) > 1 else texts[0]


def _possible_movies(located: Located, others: list[Column], options: Options) -> list[list[Column]]:
    """Return the columns that tell the movies apart, followed by other such lists if the headings leave it open."""
    labels = located["track"]
    if "movie" in options.columns:
        return [located.get("movie", [])]
    if len(labels) == 1:
        headed = [other for other in others if MOVIE.search(other.heading.words)]
        movie = [other for other in headed if not other.cells.map(is_missing).any()][:1]
        return [movie] if movie else [[], *([other] for other in _labels(others)[:3])]
    # One of the labels numbers the tracks within a movie, and the rest name the movie.
    numbering = [label for label in labels if TRACK.search(label.heading.words)]
    numbering = numbering or [label for label in labels if not MOVIE.search(label.heading.words)] or labels
    numbering = sorted(numbering, key=lambda label: label.cells.nunique())[::-1]
    return [[label for label in labels if label is not number] for number in numbering]


def _explained(runs: pd.DataFrame) -> int:
    """Return the number of runs that end with their movie, plus the number that lie on their movie's frames."""
    return sum((runs[name] > 0).sum() for name in ("cut_off", "frame_time") if name in runs)


def _labels(others: list[Column]) -> list[Column]:
    """Return the columns that have few enough values to name movies, the one with the fewest first."""
    labels = [other for other in others if 1 < other.cells.nunique() <= len(other.cells) / 4]
    return sorted(labels, key=lambda label: label.cells.nunique())


def _movie_advice(others: list[Column]) -> str:
    likeliest = next((label.letter for label in _labels(others)), "HEADING")
    return f"If there are several movies, name their column, as in {remedy('columns', {'movie': likeliest})}"
