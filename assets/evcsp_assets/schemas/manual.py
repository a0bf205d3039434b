"""Writes the columns' part of docs/tables.md: `python -m evcsp_assets.schemas.manual docs/tables.md`."""

import sys
from pathlib import Path

from evcsp_assets.schemas import ALL_SCHEMAS, sql_types

MARK = "<!-- Generated from the schemas by `python -m evcsp_assets.schemas.manual docs/tables.md`. -->\n"


def tables_manual() -> str:
    lines = []
    for name, schema in ALL_SCHEMAS.items():
        key = f" Key: {', '.join(f'`{column}`' for column in schema.unique)}." if schema.unique else ""
        lines += [
            "",
            f"### {name}",
            "",
            f"{schema.description}{key}",
            "",
            "| Column | Type | Meaning |",
            "|---|---|---|",
        ]
        for column, sql in sql_types(name).items():
            checks = schema.columns[column].checks
            values = [value for check in checks for value in check.statistics.get("allowed_values", ())]
            among = f" One of {', '.join(f'`{value}`' for value in values)}." if values else ""
            lines.append(f"| `{column}` | {sql} | {schema.columns[column].description}{among} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    page = Path(sys.argv[1])
    page.write_text(page.read_text(encoding="utf-8").partition(MARK)[0] + MARK + tables_manual(), encoding="utf-8")
