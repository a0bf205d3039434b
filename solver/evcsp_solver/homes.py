"""Where drivers sign on and off, and how they travel without a bus."""

from typing import NamedTuple

import numpy as np

from evcsp_solver.instance import NO_RUN, Instance
from evcsp_solver.records import NEVER, Array


class Homes(NamedTuple):
    """A home is a set of crew bases at which a duty may begin and end. Without rules on that, there is one."""

    depot: Array
    """Whose buses its drivers drive, or -1 for any."""
    on_base: Array
    lead_s: Array
    off_base: Array
    trail_s: Array
    """Homes by places: the nearest base, and the time from signing on there or until signed off."""


def travel_times(instance: Instance) -> Array:
    rules, run_s = instance.crew, instance.deadhead_s
    seconds = np.where(run_s < NO_RUN, np.ceil(run_s * rules.travel_factor - 1e-6), NEVER).astype(np.int64)
    if instance.travel_s is not None:
        seconds = np.where(instance.travel_s >= 0, np.minimum(instance.travel_s, NEVER), seconds)
    relief = np.array([place.relief for place in instance.locations])
    seconds[~(relief & relief[:, None] & rules.travel)] = NEVER
    np.fill_diagonal(seconds, 0)
    return seconds


def homes_of(instance: Instance, travel_s: Array) -> Homes:
    rules, places = instance.crew, instance.locations
    bases = [number for number, place in enumerate(places) if place.crew_base]
    depots = [number for number, place in enumerate(places) if place.depot and rules.tied_to_depot]
    homes: list[tuple[int, list[int]]] = []
    for depot in depots or [-1]:
        own = [depot] if depot in bases else bases
        homes += [(depot, [base]) for base in own] if rules.same_base and own else [(depot, own)]
    base, seconds = np.zeros((2, len(homes), len(places)), np.int64), np.full((2, len(homes), len(places)), NEVER)
    for home, (_, own) in enumerate(homes):
        signing = np.array([(places[each].sign_on_s, places[each].sign_off_s) for each in own], np.int64)
        for side, travel in enumerate((travel_s, travel_s.T) if own else ()):
            ways = np.minimum(travel[own] + signing[:, side, None], NEVER)
            base[side, home], seconds[side, home] = np.array(own)[ways.argmin(axis=0)], ways.min(axis=0)
    return Homes(np.array([depot for depot, _ in homes]), base[0], seconds[0], base[1], seconds[1])
