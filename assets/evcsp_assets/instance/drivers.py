"""The solver's reliefs on the way and travel times, and a notice about duty types that may be a slip."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evcsp_assets.instance.places import positions
from evcsp_assets.notices import Notice
from evcsp_assets.scenario.crew import Crew, presets


def relief_rows(reliefs: pd.DataFrame, trip_ids: pd.Index, location_ids: pd.Index) -> NDArray[np.int64] | None:
    if reliefs.empty:
        return None
    trips, places = positions(reliefs["trip_id"], trip_ids), positions(reliefs["location_id"], location_ids)
    rows = np.column_stack([trips, places, reliefs["time_s"].to_numpy(np.int64)])
    return rows[np.lexsort((rows[:, 2], trips))]


def travel_matrix(times: pd.DataFrame, ids: pd.Index) -> NDArray[np.int64] | None:
    if times.empty:
        return None
    seconds = np.full((len(ids), len(ids)), -1, dtype=np.int64)
    seconds[positions(times["from_location"], ids), positions(times["to_location"], ids)] = times["duration_s"]
    return seconds


def type_notices(crew: Crew) -> list[Notice]:
    """A change to a type of one preset adds a type when `rules` names another."""
    known = {name: list(rules["duty_types"]) for name, rules in presets().items()}
    if not isinstance(crew.rules, str):
        return []
    own = known[crew.rules]
    return [
        Notice(
            "info",
            "duty_type_added",
            name,
            f"The {crew.rules} rules have no duty type '{name}', so it is added to theirs ({', '.join(own)}), "
            "with the limits and pay that hold for all duties.",
        )
        for name in crew.duty_types
        if name not in own and any(name in others for others in known.values())
    ]
