"""Solved plans on random days, against the slow replay and the plain checker."""

import random
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from evcsp_assets.reports.delays import RULES
from evcsp_solver.check.breach import chain_breaches
from evcsp_solver.check.drivers import driver_breaches
from evcsp_solver.check.duties import duty_breaches
from evcsp_solver.check.fleet import fleet_breaches
from evcsp_solver.rules import BreakNeed, DrivingRule, Meal, Window
from evcsp_solver.simulation import Days, Replay
from tests.delays.slow_replay import lowest_levels, move_times
from tests.solver.random_instances import small_instance
from tests.solver.solved import solved
from tests.solver.towns import HOUR, MIN

SEEDS, DAYS = range(8), 12


@cache
def planned(seed):
    """Odd seeds have trips of no time and a limited grid, which the slow replay does not know."""
    plain = {} if seed % 2 else {"zero_length": False, "grid": False, "battery": True, "chargers": True, "plugs": True}
    instance = small_instance(seed, 40, **plain)
    return instance, solved(instance, "sequential", rounds=0, threads=1)


def some_days(instance, seed, early=True):
    draw, trips = np.random.default_rng(seed), instance.trips
    extra_s = (draw.random((DAYS, len(trips))) < 0.5) * draw.exponential(15 * MIN, (DAYS, len(trips))) - early * 2 * MIN
    extra_s = np.maximum(extra_s, trips.start_s - trips.end_s).astype(np.int64)
    return Days(tuple(map(str, range(DAYS))), extra_s, draw.uniform(0.8, 1.3, extra_s.shape))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_day_without_delay_is_the_plan(seed):
    instance, plan = planned(seed)
    actual = Replay(instance, plan).play(Days(("calm",), np.zeros((1, len(instance.trips)), dtype=np.int64)))
    for figure in (actual.late_s, actual.violated, actual.stranded, actual.queued_s, actual.short_charges):
        assert not figure.any()
    assert actual.plan(0).duties == plan.duties
    for went, task in zip(actual.plan(0).tasks, plan.tasks, strict=True):
        assert [(e.kind, e.start_s, e.end_s) for e in went.events] == [
            (e.kind, e.start_s, e.end_s) for e in task.events
        ]
        assert [e.kwh_end for e in went.events] == pytest.approx([e.kwh_end for e in task.events])


def test_times_and_levels_are_those_of_the_slow_replay():
    seen = Counter()
    for seed in SEEDS[::2]:
        instance, plan = planned(seed)
        days = some_days(instance, seed)
        actual = Replay(instance, plan).play(days)
        for day in range(DAYS):
            times = move_times(plan, days.extra_s[day].tolist())
            moves = (e for task in actual.plan(day).tasks for e in task.events if e.kind in ("trip", "deadhead"))
            assert [(move.start_s, move.end_s) for move in moves] == list(times.values())
            lowest, queued_s = lowest_levels(instance, plan, times, days.consumption[day])
            assert actual.lowest_kwh[day, list(lowest)] == pytest.approx(list(lowest.values()))
            assert actual.queued_s[day].sum() == queued_s
        seen.update(
            queues=actual.queued_s.sum(), strandings=actual.stranded.sum(), drivers=actual.passed.by_driver.sum()
        )
    assert all(seen.values()), seen


@pytest.mark.parametrize("seed", SEEDS)
def test_the_day_as_it_went_is_possible(seed):
    instance, plan = planned(seed)
    actual = Replay(instance, plan).play(some_days(instance, seed))
    assert actual.passed.late_s.sum() == actual.late_s.sum() > 0, "every late departure has a cause"
    for day in range(DAYS):
        went = actual.plan(day)
        breaches = [*fleet_breaches(instance, went), *driver_breaches(instance, went)]
        for chain in (*went.tasks, *went.duties):
            breaches += chain_breaches(instance, "", chain.events, ("trip", "deadhead", "drive", "travel"))
        assert [breach for breach in breaches if breach.rule != "relief_min"] == []


def other_rules(crew, draw):
    """The plan need not be legal under them."""

    def hours(least, most):
        return round(draw.uniform(least, most) * HOUR)

    excuse = draw.choice([{}, {"pause_share": 1 / 6}, {"pause_total_s": 20 * MIN, "within_s": hours(3, 6)}])
    kinds = tuple(
        replace(
            kind,
            window=Window(end_by_s=hours(12, 30)),
            max_work_s=hours(5, 12),
            longest_break_s=0 if kind.split else draw.choice([0, 25 * MIN]),
        )
        for kind in crew.duty_types
    )
    return replace(
        crew,
        duty_types=kinds,
        meals=(Meal(Window(end_from_s=hours(12, 16)), hours(8, 11), hours(14, 20), 20 * MIN),),
        max_spread_s=hours(6, 12),
        max_drive_s=hours(3, 7),
        min_piece_s=hours(0, 0.5),
        max_piece_s=hours(2, 4),
        split_s=hours(1, 3),
        split_max_s=hours(3, 5),
        break_needs=(*crew.break_needs, BreakNeed(hours(3, 6), 30 * MIN, 30 * MIN, or_count=2, by_work=True)),
        driving=DrivingRule(hours(1.5, 3.5), ((45 * MIN,), (15 * MIN, 30 * MIN)), pause_s=8 * MIN, **excuse),
    )


def test_duties_break_the_rules_that_the_checker_finds():
    seen = set()
    for seed in SEEDS:
        instance, plan = planned(seed)
        days, draw = some_days(instance, seed), random.Random(seed)
        for crew in (instance.crew, *(other_rules(instance.crew, draw) for _ in range(3))):
            ruled = replace(instance, crew=crew)
            actual = Replay(ruled, plan).play(days)
            for day in range(0, DAYS, 2):
                went = actual.plan(day)
                for number, duty in enumerate(went.duties):
                    expected = {breach.rule for breach in duty_breaches(ruled, "", duty, went.tasks)} - {"cost"}
                    assert {rule for rule, days in actual.breaches[number].items() if days[day]} == expected
                    assert actual.violated[day, number] == bool(expected)
                    seen |= expected
    assert seen == RULES.keys() - {"attended"}
