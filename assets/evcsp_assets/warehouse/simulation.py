"""Reading one stored simulation."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evcsp_assets.warehouse.layout import SIMULATIONS, Layout
from evcsp_assets.warehouse.stored_tables import StoredTables

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Simulation:
    layout: Layout
    version_id: str
    simulation_id: str

    @property
    def folder(self) -> Path:
        return self.layout.simulation(self.version_id, self.simulation_id)

    @cached_property
    def record(self) -> dict[str, Any]:
        """The simulation's row of `simulations`, as plain Python values."""
        return self._tables.records("simulations")[0]

    @property
    def means(self) -> dict[str, float]:
        from evcsp_assets.schemas.simulations import MEANS

        return {name: self.record[name] for name in MEANS}

    def table(self, name: str) -> "pd.DataFrame":
        return self._tables.frames(name)[name]

    @cached_property
    def _tables(self) -> StoredTables:
        return StoredTables(self.layout, SIMULATIONS, self.folder)
