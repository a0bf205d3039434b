"""Each kind of event on the legal day of the checker's tests, with what must follow worked out by hand.

T1 runs t0 to t3 from 6:00 to 11:00, T2 runs t4 and t5, and T3 runs t6 at 14:00. D2 takes T1 over from D1 at 10:00.
"""

from dataclasses import replace

import pytest

from evcsp_assets.replan.changes import changes
from evcsp_solver.replan.verdict import findings
from tests.replan.promises import PRICES, duties, replanned, running, tasks, unsaved
from tests.solver.legal_day import DEPOT, HUB, PLAN, TOWN
from tests.solver.towns import MIN, at, with_bus

DAY = running(PLAN)
NO_SPARES = with_bus(with_bus(TOWN, 0, available={DEPOT: 2}), 1, available={DEPOT: 1})


def runs(day):
    """Each trip's bus and the minutes that it leaves late."""
    return {
        f"t{e.trip}": (name, (e.start_s - TOWN.trips.start_s[e.trip]) / MIN)
        for name, task in tasks(day).items()
        for e in task.events
        if e.kind == "trip"
    }


def told(before, after):
    return [change.message for change in changes(TOWN, before, after, after.at_s)]


@pytest.mark.parametrize("clock", ["4:00", "6:00", "8:15", "12:00", "23:00"])
def test_with_no_event_nothing_changes(clock):
    after = replanned(TOWN, DAY, at(clock))
    assert (after.plan.tasks, after.plan.duties) == (PLAN.tasks, PLAN.duties)
    assert (after.task_ids, after.duty_ids, told(DAY, after)) == (DAY.task_ids, DAY.duty_ids, [])


def test_a_stand_absorbs_a_small_delay():
    after = replanned(TOWN, DAY, at("6:30"), ("delay", "t0", 8))
    assert (runs(after), after.plan.duties) == (runs(DAY), PLAN.duties)
    assert told(DAY, after) == ["Trip t0 (06:00 from hub) on T1 arrives 8 min late at 07:08."]


def test_a_little_lateness_is_cheaper_than_a_spare_and_shortens_the_charge():
    after = replanned(TOWN, DAY, at("6:30"), ("delay", "t0", 14))
    assert runs(after) == runs(DAY) | {"t1": ("T1", 4)}
    charge = next(event for event in tasks(after)["T1"].events if event.kind == "charge")
    # Without its 10 minutes of idling the bus comes with 120 kWh: 10 minutes at 120 kW, then 16 at 60 kW.
    assert (charge.start_s, charge.end_s, charge.kwh_end) == (at("8:04"), at("8:30"), pytest.approx(156))
    assert not unsaved(TOWN, after)


def test_a_long_delay_calls_out_a_spare_unless_lateness_is_free():
    after = replanned(TOWN, DAY, at("6:30"), ("delay", "t0", 45))
    assert runs(after)["t1"][0] != "T1"
    assert not any(late for _, late in runs(after).values())
    assert duties(after)["DS01"].events[0].start_s >= at("6:50")
    free = replace(PRICES, per_late_departure=0, per_late_min_squared=0)
    patient = replanned(TOWN, DAY, at("6:30"), ("delay", "t0", 45), prices=free)
    assert (runs(patient)["t1"], patient.task_ids) == (("T1", 35), DAY.task_ids)


def test_a_trip_that_is_overdue_holds_up_what_should_have_followed_it():
    after = replanned(TOWN, DAY, at("7:12"), ("delay", "t0", 14), past_stays=False)
    assert runs(after)["t1"] == ("T1", 4)


def test_a_cancelled_trip_frees_its_bus_and_its_driver():
    after = replanned(TOWN, DAY, at("12:00"), ("cancel", "t6"))
    assert (after.task_ids, after.plan.unserved, unsaved(TOWN, after)) == (("T1", "T2"), (), [])
    assert duties(after)["D2"].events[-1].end_s == at("11:15")
    assert told(DAY, after) == [
        "Bus T3 stays in depot.",
        "Driver D2 no longer drives T3 depot to depot 13:50-15:10. The duty ends 240 min earlier.",
        "Trip t6 (14:00 from hub) of T3 is cancelled.",
    ]


def test_a_broken_bus_ends_its_trip_and_others_run_the_rest():
    after = replanned(TOWN, DAY, at("7:30"), ("breakdown", "T1"))
    last = tasks(after)["T1"].events[-1]
    assert (last.trip, last.destination, last.end_s) == (1, HUB, at("8:00"))
    assert runs(after).keys() == runs(DAY).keys()
    assert [(each.breach.rule, each.excused) for each in findings(TOWN, after)] == [("depot", True)]


def test_a_bus_that_broke_down_in_its_depot_is_no_spare_later():
    first = replanned(NO_SPARES, DAY, at("5:00"), ("breakdown", "T3"), ("breakdown", "T2"))
    assert first.task_ids == ("T1",)
    second = replanned(NO_SPARES, first, at("5:20"), ("breakdown", "T1"))
    assert (second.task_ids, len(second.plan.unserved)) == ((), 7)


def test_a_reading_holds_for_its_moment_and_the_battery_stays_above_its_reserve():
    after = replanned(TOWN, DAY, at("7:35"), ("soc", "T1", 45))
    events = tasks(after)["T1"].events
    # Half of t1, which takes 25 kWh, is still to come.
    assert next(event.kwh_start for event in events if event.start_s >= at("8:00")) == pytest.approx(32.5)
    assert min(event.kwh_end for event in events) >= 20
    assert (runs(after).keys(), unsaved(TOWN, after)) == (runs(DAY).keys(), [])


def test_a_battery_that_cannot_reach_a_charger_is_a_rule_not_saved():
    after = replanned(TOWN, DAY, at("7:35"), ("soc", "T1", 22))
    assert [each.breach.rule for each in findings(TOWN, after) if not each.excused] == ["soc_min"]
    assert runs(after).keys() == runs(DAY).keys()


def test_a_charge_stops_when_its_charger_fails():
    after = replanned(TOWN, DAY, at("8:10"), ("charger_out", "hub"))
    charges = [event for task in after.plan.tasks for event in task.events if event.kind == "charge"]
    assert [(event.end_s, event.kwh_end) for event in charges] == [(at("8:10"), 139), (at("8:10"), 160)]
    assert (runs(after), unsaved(TOWN, after)) == (runs(DAY), [])


def test_a_spare_takes_the_duty_of_a_driver_who_does_not_come():
    after = replanned(TOWN, DAY, at("5:00"), ("absent", "D1"))
    assert (after.duty_ids, after.plan.tasks, unsaved(TOWN, after)) == (("D2", "DS01"), PLAN.tasks, [])
    assert "Driver D1 is absent." in told(DAY, after)


def test_a_spare_driver_needs_time_to_come():
    """Called at 5:30, a driver signs on from 5:50 to 6:00, and is at the hub at 6:10."""
    assert runs(replanned(TOWN, DAY, at("5:30"), ("absent", "D1")))["t0"][1] == 10
    assert runs(replanned(TOWN, DAY, at("5:30"), ("absent", "D1"), prices=replace(PRICES, call_s=600)))["t0"][1] == 0


def test_a_plan_for_buses_alone_gets_no_duties():
    day = running(replace(PLAN, duties=()), with_crew=False)
    after = replanned(TOWN, day, at("7:30"), ("breakdown", "T1"))
    assert (after.plan.duties, runs(after).keys(), unsaved(TOWN, after)) == ((), runs(DAY).keys(), [])
