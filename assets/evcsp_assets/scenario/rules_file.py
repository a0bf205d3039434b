"""The rules beneath a scenario's own `[crew]` keys: a preset's, or those of the user's file."""

import os
from pathlib import Path

from pydantic import ValidationError

from evcsp_assets.scenario.crew import DEFAULT_PRESET, Crew, presets
from evcsp_assets.scenario.faults import describe
from evcsp_assets.scenario.keys import KeyFault, KeyPath, Tables, merged, plain, respelt
from evcsp_assets.scenario.toml_text import ScenarioText


class RulesText(ScenarioText):
    """A file with the keys of `[crew]`, with or without that heading. It may build on a preset, as `rules = "eu"`."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "rules")
        own = dict(self.tables)
        heading = next((key for key in own if plain(key) == "crew" and isinstance(own[key], dict)), None)
        under_heading = own.pop(heading) if heading else {}
        self.faults: list[KeyFault] = []
        above, below = (respelt(tables, Crew, self.faults, Crew, ("crew",)) for tables in (own, under_heading))
        self.rules = merged(above, below)
        base, known = self.rules.pop("rules", None), presets()
        if base is None and not self.rules and not self.faults:
            self.faults.append(KeyFault((), "there are no rules in this file"))
        elif (name := str(base).strip().casefold()) in known:
            self.rules = merged(known[name], self.rules)
        elif base is not None:
            cause = f"a rules file can build only on a preset ({', '.join(known)}), not on {base!r}"
            self.faults.append(KeyFault(("crew", "rules"), cause))

    def line_of(self, path: KeyPath) -> tuple[int, int]:
        steps, line = super().line_of(path[1:]) if path[:1] == ("crew",) else (0, 0)
        return max(super().line_of(path), (steps + 1, line) if steps else (0, 0))

    def own_faults(self) -> list[KeyFault]:
        """What is wrong with its values before any scenario overrides them."""
        try:
            Crew.model_validate(self.rules)
        except ValidationError as error:
            return [KeyFault(("crew", *fault.path), fault.cause) for fault in describe(error)]
        return []


def rules_beneath(tables: Tables) -> tuple[Tables, RulesText | None]:
    """A preset or file that does not exist is refused later, with the other faults."""
    crew = tables.get("crew", {})
    named = crew.get("rules", "") if isinstance(crew, dict) else ""
    if isinstance(named, Path) and os.path.exists(named):
        text = RulesText(named)
        return text.rules, text
    known = presets()
    return known.get(str(named).strip().casefold(), known[DEFAULT_PRESET]), None
