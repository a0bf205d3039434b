"""A user's table of `day, trip_id, extra_min`."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evcsp_assets import limits
from evcsp_assets.delays.model import LONGEST_S
from evcsp_assets.errors import InputError
from evcsp_assets.faults import Faults
from evcsp_assets.instance.references import References
from evcsp_assets.notices import Notice
from evcsp_assets.scenario.keys import suggestion
from evcsp_assets.tables import Column, read_table
from evcsp_assets.text import counted, some
from evcsp_solver.simulation.days import Days

MOST_MIN = LONGEST_S // 60
COLUMNS = (
    Column("day", required=True, aliases=("date",)),
    Column("trip_id", required=True),
    Column("extra_min", "minutes", required=True, least=-MOST_MIN, most=MOST_MIN, aliases=("extra_minutes",)),
)
SUGGESTIONS = 5
LARGE_BYTES = 1_000_000


@dataclass(frozen=True)
class History:
    """One entry for each delay, in order of day. A trip with none on a day keeps to its running time."""

    names: tuple[str, ...]
    trips: int
    day: NDArray[np.int64]
    trip: NDArray[np.int64]
    extra_s: NDArray[np.int64]

    def days(self, numbers: range) -> Days:
        extra_s = np.zeros((len(numbers), self.trips), dtype=np.int64)
        chosen = slice(*np.searchsorted(self.day, [numbers.start, numbers.stop]))
        extra_s[self.day[chosen] - numbers.start, self.trip[chosen]] = self.extra_s[chosen]
        return Days(self.names[numbers.start : numbers.stop], extra_s)


def read_history(path: Path, references: References) -> History:
    """Days keep the order of their first rows. Notices are added to those of `references`."""
    faults, trips = Faults(), references.trips
    table = _plain_table(path)
    if table is None:
        table = read_table(path, COLUMNS, references.notices, faults, sheet="delays")
    if table.empty:
        faults.add_text(f"{path}: it has no rows; for a day without delay, give any trip an extra_min of 0")
    table = table.dropna()
    table["day"], names = pd.factorize(table["day"])
    table = table.merge(_positions(path, table, references, faults), on="trip_id")
    table["extra_s"] = np.rint(60 * table["extra_min"]).astype(np.int64)

    for row in table[table.duplicated(["day", "trip"])].drop_duplicates("row").to_dict("records"):
        faults.add(
            path, row["row"], "trip_id", f"trip '{row['trip_id']}' already has a row for day {names[row['day']]}"
        )
    table["takes_s"] = (trips["end_s"] - trips["start_s"]).to_numpy()[table["trip"]]
    for row in table[table["takes_s"] + table["extra_s"] < 0].to_dict("records"):
        cause = f"trip '{row['trip_id']}' takes {row['takes_s'] / 60:g} min, so it cannot gain {-row['extra_min']:g}"
        faults.add(path, row["row"], "extra_min", cause)
    faults.raise_any()
    if table.empty:
        raise InputError(f"{path}, column trip_id: none of its trips is among those planned; is it for another day?")
    table = table.sort_values("day", kind="stable")
    return History(tuple(names), len(trips), *(table[name].to_numpy(np.int64) for name in ("day", "trip", "extra_s")))


def _positions(path: Path, table: pd.DataFrame, references: References, faults: Faults) -> pd.DataFrame:
    """The planned trips that each id stands for. A feed's trip that runs on other days is no fault."""
    pairs, elsewhere, unknown = [], [], 0
    for row, name in table.drop_duplicates("trip_id")[["row", "trip_id"]].itertuples(index=False):
        if (rows := references.rows("trip", name)) is not None:
            pairs += [(name, trip) for trip in rows]
        elif references.runs_elsewhere("trip", name):
            elsewhere.append(name)
        else:
            unknown += 1
            hint = suggestion(name, list(references.trips["trip_id"])) if unknown <= SUGGESTIONS else ""
            faults.add(path, row, "trip_id", f"there is no trip '{name}'.{hint}")
    if elsewhere:
        message = f"{path.name} has delays of {counted(len(elsewhere), 'trip')} not planned here: {some(elsewhere, 3)}."
        references.notices.append(Notice("warning", "delays_unused", path.name, message))
    return pd.DataFrame(pairs, columns=["trip_id", "trip"]).astype({"trip_id": "str", "trip": np.int64})


def _plain_table(path: Path) -> pd.DataFrame | None:
    """A large file as a program writes it, read without a Python loop. Anything else goes to the usual reader."""
    import pyarrow as pa
    from pyarrow import csv

    if not path.is_file() or not LARGE_BYTES < path.stat().st_size <= limits.TABLE_BYTES:
        return None
    types = {"day": pa.string(), "trip_id": pa.string(), "extra_min": pa.float64()}
    options = {"parse_options": csv.ParseOptions(ignore_empty_lines=False)}
    try:
        with path.open("rb") as file:
            rows = csv.read_csv(file, convert_options=csv.ConvertOptions(column_types=types), **options)
    except (pa.ArrowInvalid, UnicodeError):
        return None
    if sorted(rows.column_names) != sorted(types) or len(rows) > limits.TABLE_ROWS:
        return None
    table = rows.to_pandas()
    names = (pd.Series(table[column].unique(), dtype="str") for column in ("day", "trip_id"))
    tidy = all(each.str.fullmatch(r"[!-~]([ -~]*[!-~])?").all() for each in names)
    return table.assign(row=table.index + 2) if tidy and table["extra_min"].abs().le(MOST_MIN).all() else None
