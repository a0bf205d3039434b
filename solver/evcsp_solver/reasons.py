"""Why a trip is left out, in a planner's words."""

import numpy as np

from evcsp_solver.instance import NO_RUN
from evcsp_solver.problem import Problem
from evcsp_solver.records import NEVER, Array


def impossible(problem: Problem, with_crew: bool) -> dict[int, str]:
    """The trips that no plan can serve, by their position in the instance."""
    fleets, reasons = problem.fleets, {}
    seconds = problem.end - problem.start
    kwh, usable = _trip_kwh(problem), fleets["full"] - fleets["reserve"]
    lasts = problem.day.allowed & (kwh <= usable + 1e-7)
    stage_s = (
        np.maximum.reduceat(problem.stages.end - problem.stages.start, problem.stages.first[:-1])
        if problem.size
        else seconds
    )
    for trip in np.flatnonzero(
        ~lasts.any(axis=1) | (with_crew & (stage_s > min(limit for limit, _ in _clocks(problem))))
    ):
        allowed = np.flatnonzero(problem.day.allowed[trip])
        if not len(allowed):
            reason = "no vehicle type at any depot is allowed on it"
        elif not lasts[trip].any():
            best = allowed[np.argmin((kwh[trip] - usable)[allowed])]
            reason = _battery(problem, best, f"it uses {kwh[trip, best]:.1f} kWh")
        else:
            staged = " from one relief to the next" * int(stage_s[trip] < seconds[trip])
            reason = _too_long(problem, f"it takes {stage_s[trip] / 60:.0f} min{staged}", int(stage_s[trip]))
        reasons[int(problem.source[trip])] = reason
    return reasons


def why_unserved(problem: Problem, trip: int, with_crew: bool, fleet_is_short: bool) -> str:
    """The first limit that a bus and a duty for this trip alone would break."""
    fleets, places = problem.fleets, problem.places
    origin, destination, depots = problem.origin[trip], problem.destination[trip], fleets["depot"]
    out_s, back_s = problem.run_s[depots, origin], problem.run_s[destination, depots]
    able = np.flatnonzero(problem.day.allowed[trip] & (out_s < NO_RUN) & (back_s < NO_RUN))
    if not len(able):
        return "no deadhead leads from a depot to it and back, and no other trip connects with it"
    km = problem.run_km[depots, origin] + problem.run_km[destination, depots]
    kwh = _trip_kwh(problem)[trip] + km * fleets["run_kwh"] + (out_s + back_s) * fleets["heat"]
    short = kwh - fleets["full"] + fleets["reserve"]
    if short[able].min() > 1e-7:
        best = able[np.argmin(short[able])]
        return _battery(problem, best, f"with the runs from and to the depot it uses {kwh[best]:.1f} kWh")
    if fleet_is_short:
        return "every bus that could drive it is in use (`available`)"
    best = able[np.argmin((out_s + back_s)[able])]
    lead_s, trail_s = places["lead_s"][depots[best]], places["trail_s"][depots[best]]
    if not with_crew:
        return "no task was found for it within the limits on buses (`available`) and plugs (`charger_plugs`)"
    if max(lead_s, trail_s) >= NEVER:
        return "drivers cannot get between a crew base and the depot (`crew_base`, `crew.travel`)"
    begin, end = problem.start[trip] - out_s[best] - lead_s, problem.end[trip] + back_s[best] + trail_s
    if end - begin > problem.longest_spell_s:
        takes = f"from sign-on to sign-off it takes {(end - begin) / 60:.0f} min, and no relief point breaks that up"
        return _too_long(problem, takes, int(end - begin))
    span = f"a duty for it would run from {_clock(begin)} to {_clock(end)}"
    for meal in problem.rules.meals:
        if (
            meal.applies.start_from_s <= begin <= meal.applies.start_by_s
            and meal.applies.end_from_s <= end <= meal.applies.end_by_s
        ):
            return f"{span}, with no time for the meal break (`crew.meals`)"
    return f"{span}, which fits no duty type, or none within the limits over all duties (`crew.duty_types`)"


def _trip_kwh(problem: Problem) -> Array:
    seconds = (problem.end - problem.start)[:, None]
    return problem.trips["loaded_km"][:, None] * problem.fleets["trip_kwh"] + seconds * problem.fleets["heat"]


def _battery(problem: Problem, fleet: int, uses: str) -> str:
    bus = problem.fleets[fleet]
    name = problem.instance.vehicle_types[bus["kind"]].name
    return f"{uses}, but the battery of {name} gives {bus['full'] - bus['reserve']:.1f} kWh (`battery_kwh`, `soc_min`)"


def _clocks(problem: Problem) -> list[tuple[int, str]]:
    """The limits on one driver's time with a bus."""
    rules = problem.rules
    period_s = max(rules.driving.max_drive_s, rules.driving.within_s)
    return [
        (rules.max_stretch_s, "a driver needs a break after {} min (`crew.max_stretch_min`)"),
        (period_s, "a driver needs a break after {} min of driving (`crew.driving`)"),
        (rules.max_piece_s, "no piece may be longer than {} min (`crew.max_piece_min`)"),
        (rules.max_drive_s, "no duty may have more than {} min of driving (`crew.max_drive_min`)"),
        (rules.max_work_s, "no duty may have more than {} min of work (`crew.max_work_min`)"),
        (rules.max_spread_s, "no duty may be spread over more than {} min (`crew.max_spread_min`)"),
        (problem.longest_duty_s, "no duty may be longer than {} min (`crew.max_length_min`)"),
    ]


def _too_long(problem: Problem, takes: str, seconds: int) -> str:
    for limit_s, rule in _clocks(problem):
        if seconds > limit_s:
            return f"{takes}, but {rule.format(round(limit_s / 60))}"
    return f"{takes}, but a duty of over {problem.longest_spell_s / 60:.0f} min needs a break (`crew.break_needs`)"


def _clock(seconds: int) -> str:
    return f"{'-' * int(seconds < 0)}{abs(seconds) // 3600:02d}:{abs(seconds) // 60 % 60:02d}"
