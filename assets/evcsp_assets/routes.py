"""Applies a scenario's `routes`."""

from collections.abc import Sequence

import pandas as pd

from evcsp_assets.errors import InputError
from evcsp_assets.text import did_you_mean


def chosen_routes(source: object, wanted: Sequence[str], routes: pd.DataFrame) -> set[str]:
    """Each name is a `route_id`, or failing that the `route_name` of one or more routes. No names: every route."""
    chosen, faults = set() if wanted else set(routes.route_id), []
    for name in wanted:
        found = routes.route_id[routes.route_id == name]
        found = found if len(found) else routes.route_id[routes.route_name.str.casefold() == name.casefold()]
        chosen |= set(found)
        if found.empty:
            known = {*routes.route_id.dropna(), *routes.route_name.dropna()}
            faults.append(
                f"{source}: `routes` names {name!r}, which is not one of its routes{did_you_mean(name, known)}"
            )
    if faults:
        raise InputError(*faults)
    return chosen
