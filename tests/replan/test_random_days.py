"""Random events on solved days under random rules, and rolling days."""

import random
from functools import cache

import numpy as np
import pytest

from evcsp_assets.replan.changes import changes
from evcsp_solver.replan.rolling import as_it_went, reassigned, rolling_day
from evcsp_solver.replan.terms import Limits
from evcsp_solver.simulation import Days, Replay
from evcsp_solver.simulation.passed import passed_in
from tests.replan.promises import HOUR, MIN, PRICES, duties, random_rows, replanned, running, tasks
from tests.solver.crew_features import day_under
from tests.solver.legal_day import PLAN, TOWN
from tests.solver.random_instances import small_instance
from tests.solver.solved import solved
from tests.solver.towns import at

KINDS_OF_DAY = ("plain", "buses", "further rules", "eu", "us", "pl")


@cache
def planned(kind, seed):
    instance = small_instance(seed) if kind in ("plain", "buses") else day_under(kind if len(kind) == 2 else None, seed)
    plan = solved(instance, "vehicles" if kind == "buses" else "sequential", rounds=0, threads=1)
    return instance, running(plan, with_crew=kind != "buses")


@pytest.mark.parametrize(("seed", "kind"), list(enumerate([*KINDS_OF_DAY, *KINDS_OF_DAY[:2]])))
def test_three_replans_in_a_row_keep_every_promise_and_tell_each_change(seed, kind):
    (instance, day), dice = planned(kind, seed), random.Random(seed)
    moments = [event.start_s for task in day.plan.tasks for event in task.events if event.start_s >= 0]
    for at_s in sorted(dice.choice(moments) + dice.choice([0, 0, 1, 5 * MIN]) for _ in range(3)):
        before, day = day, replanned(instance, day, at_s, *random_rows(dice, instance, day, at_s), trials=40)
        told = {change.subject for change in changes(instance, before, day, at_s)}
        assert (tasks(before).keys() ^ tasks(day).keys()) | (duties(before).keys() ^ duties(day).keys()) <= told


def test_a_limit_in_trials_gives_the_same_replan_every_time():
    instance, day = planned("plain", 0)
    first, second = (replanned(instance, day, at("9:00"), ("breakdown", "T1"), trials=60) for _ in range(2))
    assert (
        (first.plan.tasks, first.plan.duties)
        == (second.plan.tasks, second.plan.duties)
        != (day.plan.tasks, day.plan.duties)
    )


def one_day(extra_s, consumption=None):
    return Days(("1",), np.array([extra_s], dtype=np.int64), None if consumption is None else np.array([consumption]))


def rolled(instance, day, real, every_s=2 * HOUR):
    calm = np.zeros((2, len(instance.trips)), dtype=np.int64)
    return list(rolling_day(instance, day, real, lambda number: calm, every_s, PRICES, Limits(trials=30)))


def test_a_rolling_day_gives_the_trips_of_a_late_bus_to_another():
    """T1 is 90 minutes late on its way to a place where no other bus is in time, but a spare saves t2 and t3."""
    day, real = running(PLAN), one_day([90 * MIN, *[0] * 6])
    last = rolled(TOWN, day, real, 30 * MIN)[-1]
    assert list(Replay(TOWN, PLAN).play(real).late_s[0, :4] / MIN) == [0, 80, 50, 20]
    assert list(as_it_went(TOWN, day, last, real).late_s[0, :4] / MIN) == [0, 80, 10, 0]
    assert reassigned(day, last) > 0


def test_a_rolling_day_counts_high_consumption_once():
    day, real = running(PLAN), one_day([0] * 7, [1.1] * 7)
    actual = as_it_went(TOWN, day, rolled(TOWN, day, real, HOUR)[-1], real)
    assert actual.lowest_kwh[0, :2] == pytest.approx(Replay(TOWN, PLAN).play(real).lowest_kwh[0, :2])


def test_a_rolling_day_keeps_the_delays_that_its_version_was_told_of():
    day, real = replanned(TOWN, running(PLAN), at("6:30"), ("delay", "t0", 14)), one_day([MIN, *[0] * 6])
    assert as_it_went(TOWN, day, rolled(TOWN, day, real)[-1], real).late_s[0, 1] == 5 * MIN


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS_OF_DAY[:3])))
def test_a_rolling_day_neither_sees_the_future_nor_changes_the_past(seed, kind):
    (instance, day), dice = planned(kind, seed), np.random.default_rng(seed)
    trips, every_s = instance.trips, 4 * HOUR
    real = one_day(dice.exponential(8 * MIN, len(trips)))
    plans = rolled(instance, day, real, every_s)
    times = [plan.at_s for plan in plans]
    other = one_day(real.extra_s[0] + 30 * MIN * (trips.start_s >= times[1]))
    assert [each.plan.tasks for each in rolled(instance, day, other, every_s)[:2]] == [p.plan.tasks for p in plans[:2]]
    left_s = [trips.start_s + as_it_went(instance, day, plan, real).late_s[0] for plan in (day, *plans)]
    for at_s, before in zip(times, left_s, strict=False):
        assert (left_s[-1] == before)[before < at_s].all()


def test_connections_read_from_a_day_s_events_are_those_of_the_replay():
    actual = Replay(TOWN, PLAN).play(one_day([25 * MIN, 0, 0, 0, 30 * MIN, 45 * MIN, 0]))
    read, played = (sorted(zip(*each, strict=True)) for each in (passed_in(TOWN, actual.plan(0)), actual.passed))
    assert read == played
    assert {by_driver for _, _, by_driver, _, _ in read} == {False, True}
