"""The presets, and each further rule or place option by itself, at a size that matters in a day of a few trips."""

import random
from dataclasses import fields, is_dataclass, replace

import numpy as np

from evcsp_assets.scenario.crew import Crew, presets
from evcsp_solver.rules import NO_LIMIT, BreakNeed, DrivingRule, DutyType, Weights, Window
from tests.solver.random_instances import FLAT_OUT, dense_instance, small_instance
from tests.solver.towns import HOUR, MIN, with_crew, with_trips

PLAIN = FLAT_OUT | dict.fromkeys(
    ("battery", "types", "available", "restrictions", "meals", "duty_mix", "missing_deadheads", "layover"), False
)


def shrunk(value, scale, dawn_s, name=""):
    """Rules with every length scaled, and the times of day drawn in towards `dawn_s`, which stands for 6:00."""
    if is_dataclass(value):
        return replace(value, **{f.name: shrunk(getattr(value, f.name), scale, dawn_s, f.name) for f in fields(value)})
    if isinstance(value, tuple):
        return tuple(shrunk(each, scale, dawn_s, name) for each in value)
    if not name.endswith("_s") or abs(value) >= NO_LIMIT:
        return value
    is_clock = name in (*(field.name for field in fields(Window)), "opens_s", "closes_s")
    return dawn_s + round((value - 6 * HOUR) * scale) if is_clock else round(value * scale)


def _preset(name):
    rules = Crew(**presets()[name]).for_solver()

    def under(instance, dice, hour):
        scale = 1 if hour == HOUR else dice.choice([0.3, 0.4])
        return replace(instance, crew=shrunk(rules, scale, int(instance.trips.start_s.min())))

    return under


def _crew(make):
    return lambda instance, dice, hour: with_crew(instance, **make(dice, hour))


def _types(make):
    """The types take the place of the instance's unsplit ones."""

    def change(instance, dice, hour):
        splits = [kind for kind in instance.crew.duty_types if kind.split]
        return with_crew(instance, duty_types=(*make(dice, hour), *splits))

    return change


def _driving(**excuse):
    def make(dice, hour):
        patterns = dice.choice([((25 * MIN,), (15 * MIN, 20 * MIN)), ((30 * MIN,), (15 * MIN,) * 2), ((20 * MIN,),)])
        within = {"within_s": dice.randint(4, 6) * hour} if "pause_total_s" in excuse else {}
        return {"driving": DrivingRule(dice.randint(3, 4) * hour, patterns, **excuse, **within)}

    return _crew(make)


def _weights(make):
    return _crew(lambda dice, hour: {"weights": Weights(**make(hour))})


def _no_break_rooms(instance, dice, hour):
    return replace(instance, locations=tuple(replace(p, break_room=dice.random() < 0.4) for p in instance.locations))


def _mid_trip(instance, dice, hour):
    trips, places = instance.trips, [place for place, location in enumerate(instance.locations) if location.relief]
    long = np.flatnonzero(trips.end_s - trips.start_s > 10 * MIN).tolist()
    rows = [
        (trip, dice.choice(places), dice.randrange(trips.start_s[trip] + MIN, trips.end_s[trip], MIN))
        for trip in sorted(dice.sample(long, (len(long) + 1) // 2))
    ]
    return with_trips(instance, reliefs=rows) if rows else instance


def _travel_table(instance, dice, hour):
    times = [[dice.choice([-1, dice.randint(1, 25) * MIN]) for _ in instance.locations] for _ in instance.locations]
    table = np.array(times)
    np.fill_diagonal(table, -1)
    return replace(with_crew(instance, travel=True), travel_s=table)


PRESETS = {name: _preset(name) for name in presets() if name != "nl"}
RULES = {
    "clocks": _crew(
        lambda d, h: {f"max_{c}_s": d.randint(n, n + 2) * h for c, n in (("spread", 6), ("work", 5), ("drive", 4))}
    ),
    "patterns": _driving(),
    "pause_share": _driving(pause_s=6 * MIN, pause_share=1 / 8),
    "pause_total": _driving(pause_s=6 * MIN, pause_total_s=12 * MIN),
    "or_count": _crew(lambda d, h: {"break_needs": (BreakNeed(4 * h, 20 * MIN, 40 * MIN, or_count=2),)}),
    "by_work": _crew(lambda d, h: {"break_needs": (BreakNeed(d.randint(3, 5) * h, 25 * MIN, by_work=True),)}),
    "inner_breaks": _crew(lambda d, h: {"outer_breaks": False}),
    "pieces": _crew(lambda d, h: {"max_pieces": 2, "min_piece_s": h // 2, "max_piece_s": d.randint(3, 4) * h}),
    "between_pieces": _crew(lambda d, h: {"break_between_pieces": True}),
    "changes": _crew(lambda d, h: {"max_changes": d.randint(0, 1)}),
    "unpaid_breaks": _crew(lambda d, h: {"unpaid_breaks": True}),
    "premiums": _crew(
        lambda d, h: {"overtime_s": 4 * h, "overtime_premium": 1.0, "spread_premium_s": 5 * h, "spread_premium": 0.5}
    ),
    "guarantee": _types(lambda d, h: [DutyType("full", guarantee_s=6 * h), DutyType("part", max_length_s=3 * h)]),
    "type_limits": _types(
        lambda d, h: [
            DutyType("one", max_pieces=1, max_spread_s=5 * h, extra_cost=15.0),
            DutyType("two", min_pieces=2, max_work_s=5 * h, extra_cost=5.0),
            DutyType("rested", longest_break_s=25 * MIN),
        ]
    ),
    "shares": _types(
        lambda d, h: [
            DutyType("cheap", max_count=1),
            DutyType("dear", min_share=0.5, extra_cost=30.0, guarantee_s=4 * h),
            DutyType("other", extra_cost=10.0),
        ]
    ),
    "per_change": _weights(lambda h: {"per_change": 40.0}),
    "short": _weights(lambda h: {"short_s": 4 * h, "per_short_duty": 80.0}),
    "target": _weights(lambda h: {"target_s": 5 * h, "per_hour_off_target": 25.0}),
    "edge": _weights(lambda h: {"edge_s": 2 * h, "per_edge_break": 60.0}),
    "same_base": _crew(lambda d, h: {"same_base": True}),
    "tied_to_depot": _crew(lambda d, h: {"tied_to_depot": True}),
    "attended": _crew(lambda d, h: {"attended": True}),
    "ride_along": _crew(lambda d, h: {"ride_along": True, "travel": d.random() < 0.5, "travel_factor": 4.0}),
    "break_rooms": _no_break_rooms,
    "mid_trip": _mid_trip,
    "travel_table": _travel_table,
}
FEATURES = PRESETS | RULES
NEEDS = {"same_base": {"second_base": True, "travel": True}, "tied_to_depot": {"depots": True, "restrictions": True}}


def tiny_under(feature, seed, trips=4):
    instance = dense_instance(seed, trips, **PLAIN | NEEDS.get(feature, {}))
    return FEATURES[feature](instance, random.Random(seed), HOUR // 2)


def day_under(preset, seed):
    """A whole day of any fleet, under a preset or the instance's own rules, with a few further rules on top."""
    instance, dice = small_instance(seed), random.Random(seed)
    for change in [*([PRESETS[preset]] if preset else []), *dice.sample(list(RULES.values()), 2 if preset else 5)]:
        instance = change(instance, dice, HOUR)
    return instance
