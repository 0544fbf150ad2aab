"""One side of `Points`: which of its columns are coordinates, and the columns that rules name."""

from __future__ import annotations

from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

import numpy as np

from matchsieve.importing.roles.coordinates import canonical, degrees
from matchsieve.importing.settings import Labels, Settings
from matchsieve.in_process.frame_reading import FrameReading, points_in
from matchsieve.in_process.frames import as_frame, has_names, other_columns
from matchsieve_workers.errors import InputError
from matchsieve_workers.problems.arrays import as_array, is_instance, labels_along
from matchsieve_workers.problems.points import Metric

if TYPE_CHECKING:
    import pandas as pd


class PointSide:
    def __init__(self, noun: str, given: Any, features: list[Any] | None, has_rules: bool) -> None:
        self._noun = noun
        self._given = given
        self._frame = _as_table(given)
        self._is_array = self._frame is None
        if self._is_array and (features or has_rules):
            self._frame = self._with_columns(features)

    def _with_columns(self, features: list[Any] | None) -> pd.DataFrame:
        import pandas as pd

        values = as_array(self._given)
        frame = pd.DataFrame(values if values.size else None)
        if features and values.size and not all(isinstance(name, int | np.integer) for name in features):
            if len(features) != frame.shape[1]:
                raise InputError(
                    f"The {self._noun} points are an array of {frame.shape[1]:,} column(s), and `features` "
                    f"has {len(features):,} name(s). Name every column, or pass a DataFrame."
                )
            frame.columns = features
        return frame

    def column(self, name: Any, argument: str) -> Any:
        assert self._frame is not None
        return self._frame.iloc[:, self._place(name, argument)] if len(self._frame) else None

    def _place(self, name: Any, argument: str) -> int:
        assert self._frame is not None
        columns = self._frame.columns.tolist()
        places = [place for place, column in enumerate(columns) if column == name]
        places = places or [
            k for k, column in enumerate(columns) if canonical(str(column)) == canonical(str(name))
        ]
        if len(places) == 1:
            return places[0]
        texts = list(map(str, columns))
        near = "".join(f" Is {text!r} meant?" for text in get_close_matches(str(name), texts, 1))
        has = f"have {len(places)} times" if places else f"lack; they have {', '.join(texts[:20])}"
        advice = " An array's columns have places, or the names in `features`." if self._is_array else near
        raise InputError(
            f"`{argument}` names {name!r}, which the {self._noun} points {has}.{advice * (not places)}"
        )

    def read(
        self, metric: Metric, features: list[Any] | None, same: list[Any], within: list[Any]
    ) -> FrameReading:
        frame = self._frame
        if frame is None:
            return FrameReading(self._given, None, None)
        if not len(frame):
            return FrameReading(np.empty(0), None if self._is_array else frame.index, None)
        places = self._coordinates(frame, features, same, within)
        if metric == "haversine" and has_names(frame):
            places = self._degrees(frame, places, is_chosen=features is not None)
        is_chosen = features is not None or (metric == "haversine" and not other_columns(frame))
        settings = Settings(
            metric="haversine" if metric == "haversine" else "euclidean",
            labels=Labels.NONE if is_chosen else None,
        )
        found = points_in(
            frame if places == list(range(frame.shape[1])) else frame.iloc[:, places], self._noun, settings
        )
        names = list(map(str, np.asarray(found.col_labels, object).tolist()))
        return FrameReading(found.values, None if self._is_array else found.row_labels, names)

    def _coordinates(
        self, frame: pd.DataFrame, features: list[Any] | None, same: list[Any], within: list[Any]
    ) -> list[int]:
        taken = {self._place(name, "same") for name in same}
        limited = {self._place(name, "within") for name in within}
        if features is None:
            taken |= limited.intersection(other_columns(frame)) if limited else limited
            places = [place for place in range(frame.shape[1]) if place not in taken]
        else:
            places = [self._place(name, "features") for name in features]
            if not self._is_array and (both := taken.intersection(places)):
                name = frame.columns[min(both)]
                raise InputError(
                    f"{name!r} cannot be both a feature and in `same`. Leave it out of `features`."
                )
            places = [place for place in places if place not in taken]
        if not places:
            raise InputError(f"The {self._noun} points have no column left to be a coordinate.")
        return places

    def _degrees(self, frame: pd.DataFrame, places: list[int], *, is_chosen: bool) -> list[int]:
        """The latitude first. Columns beside the two are kept only if they may be labels."""
        names = [str(frame.columns[place]) for place in places]
        has_others = bool(other_columns(frame.iloc[:, places]))
        if has_others or (is_chosen and len(places) != 2):
            return places
        if found := degrees(names):
            return [places[axis] for axis in found]
        if is_chosen:
            return places
        raise InputError(
            f"The columns of the {self._noun} points, {', '.join(map(repr, names[:8]))}, do not say which is "
            "the latitude. Pass features=[latitude, longitude], or rename them."
        )


def _as_table(given: Any) -> pd.DataFrame | None:
    if is_instance(given, "pandas", "Series"):
        return given.to_frame(0)
    if not is_instance(given, "xarray", "DataArray") or given.ndim not in (1, 2):
        return as_frame(given)
    labels = [labels_along(given, dimension) for dimension in given.dims]
    if all(side is None for side in labels):
        return None
    import pandas as pd

    return pd.DataFrame(as_array(given.data), *labels)
