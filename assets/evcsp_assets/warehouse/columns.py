"""The register of every table and column that any release has stored in a warehouse, with its type and comment.

The catalog is built from the register alone. Since the register only grows, a release adds tables and columns with no
migration: older versions show them as empty or null, and an older release still shows those of a newer one.
"""

import json
from dataclasses import dataclass
from typing import TypedDict

from evcsp_assets.warehouse.disk import write_atomically
from evcsp_assets.warehouse.layout import Layout


class Column(TypedDict):
    type: str
    comment: str


class Table(TypedDict):
    comment: str
    columns: dict[str, Column]


@dataclass
class Register:
    schemas: dict[str, dict[str, Table]]

    @classmethod
    def read(cls, layout: Layout) -> "Register":
        if not layout.tables.exists():
            return cls({"main": {}, "gtfs": {}, "geo": {}})
        return cls(json.loads(layout.tables.read_bytes()))

    def add(self, schema: str, name: str, table: Table) -> None:
        tables = self.schemas.setdefault(schema, {})
        known = tables.setdefault(_as_known(name, list(tables)), {"comment": "", "columns": {}})
        known["comment"] = table["comment"]
        for column, about in table["columns"].items():
            known["columns"][_as_known(column, list(known["columns"]))] = about

    def to_bytes(self) -> bytes:
        return json.dumps(self.schemas, indent=1).encode()

    def is_saved(self, layout: Layout) -> bool:
        return layout.tables.exists() and layout.tables.read_bytes() == self.to_bytes()

    def save(self, layout: Layout) -> None:
        write_atomically(layout.tables, self.to_bytes())


def _as_known(name: str, known: list[str]) -> str:
    """SQL names ignore case, so `Notes` must not be registered beside `notes`."""
    return next((other for other in known if other.lower() == name.lower()), name)
