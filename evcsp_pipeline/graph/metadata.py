"""What the UI shows of a table: its row count, its schema and a preview."""

from collections.abc import Iterable
from typing import Any

import dagster as dg
import pandas as pd

from evcsp_assets.notices import Notice
from evcsp_assets.schemas import SCHEMAS

PREVIEW_ROWS = 10
PREVIEW_CHARACTERS = 200


def shown(
    frame: pd.DataFrame, name: str = "", notices: Iterable[Notice] = (), rows: int = PREVIEW_ROWS
) -> dict[str, Any]:
    """The preview is a Dagster table and not Markdown, so that markup in a stop's name stays text."""
    known = SCHEMAS[name].columns if name in SCHEMAS else {}
    columns = [
        dg.TableColumn(str(column), str(kind), description=known[column].description if column in known else None)
        for column, kind in frame.dtypes.items()
    ]
    metadata = {
        "dagster/row_count": len(frame),
        "dagster/column_schema": dg.TableSchema(columns),
        "preview": as_table(frame.head(rows)),
    }
    if notices:
        metadata["notices"] = as_table(pd.DataFrame(map(vars, notices)).head(50), characters=1000)
    return metadata


def as_table(frame: pd.DataFrame, characters: int = PREVIEW_CHARACTERS) -> dg.MetadataValue:
    records = [
        dg.TableRecord({str(column): _cell(value)[:characters] for column, value in row.items()})
        for row in frame.to_dict("records")
    ]
    return dg.MetadataValue.table(records, dg.TableSchema([dg.TableColumn(str(column)) for column in frame.columns]))


def _cell(value: Any) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    return f"{round(value, 5):.12g}" if isinstance(value, float) else str(value)
