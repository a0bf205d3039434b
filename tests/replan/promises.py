"""What every re-plan promises, read from the two plans' events alone, and random incidents to try it with."""

from evcsp_solver.check.energy import full_kwh
from evcsp_solver.replan.solve import replan
from evcsp_solver.replan.terms import Incident, Limits, Prices, Running
from evcsp_solver.replan.verdict import MALFORMED, findings

MIN, HOUR = 60, 3600
KINDS = ("delay", "cancel", "breakdown", "soc", "charger_out", "absent")
PRICES = Prices()
NEVER = MALFORMED | {
    *("timetable", "deadhead", "allowed_types", "allowed_depots", "available", "rent", "plugs", "grid_kw"),
    *("charge_curve", "soc_max", "no_charger", "min_layover", "relief_place", "sign_on", "sign_off", "one_drive"),
}
"""No event can force a re-plan to break these."""


def running(plan, with_crew=True):
    ids = (
        tuple(f"{letter}{n + 1}" for n in range(len(each))) for letter, each in (("T", plan.tasks), ("D", plan.duties))
    )
    return Running(plan, *ids, with_crew)


def replanned(instance, before, at_s, *rows, trials=400, prices=PRICES, past_stays=True):
    """`rows` are (kind, subject) or (kind, subject, value)."""
    incidents = [Incident(kind, subject, at_s, *value) for kind, subject, *value in rows]
    after = replan(instance, before, at_s, incidents, prices, Limits(trials=trials))
    assert_promises(instance, before, after, at_s, prices)
    if past_stays:
        _assert_past_stays(before, after, at_s)
    return after


def random_rows(rng, instance, day, at_s):
    trips = {e.trip: e for task in day.plan.tasks for e in task.events if e.kind == "trip"}
    electric = [(name, task) for name, task in tasks(day).items() if task.events[0].kwh_start is not None]
    choices = {
        "delay": [(instance.trips.ids[t], rng.choice([1, 5, 20, 90])) for t, e in trips.items() if e.end_s > at_s][::2],
        "cancel": [(instance.trips.ids[t],) for t, e in trips.items() if e.start_s >= at_s],
        "breakdown": [(name,) for name in day.task_ids],
        "soc": [(n, rng.uniform(0.2, 1) * full_kwh(instance.vehicle_types[t.vehicle_type])) for n, t in electric],
        "charger_out": [(place.id,) for place in instance.locations if place.charger_kw],
        "absent": [(name,) for name in day.duty_ids],
    }
    choices["delay"] += [(instance.trips.ids[t], 25) for t, e in trips.items() if e.start_s < at_s < e.end_s] * 5
    kinds = rng.sample(KINDS, rng.choice([1, 1, 2, 3, 6]))
    return [(kind, *rng.choice(choices[kind])) for kind in kinds if choices[kind]]


def tasks(day):
    return dict(zip(day.task_ids, day.plan.tasks, strict=True))


def duties(day):
    return dict(zip(day.duty_ids, day.plan.duties, strict=True))


def unsaved(instance, day):
    return [str(each.breach) for each in findings(instance, day) if not each.excused]


def assert_promises(instance, before, after, at_s, prices):
    broken = [str(each.breach) for each in findings(instance, after) if each.breach.rule in NEVER]
    assert not broken, broken
    assert after.plan.lower_bound is None
    assert len({*after.task_ids, *after.duty_ids}) == len(after.plan.tasks) + len(after.plan.duties)
    for incident in after.incidents:
        _assert_honoured(instance, after, incident)
    for task in after.plan.tasks:
        for e in task.events:
            if e.kind == "trip":
                assert e.start_s >= instance.trips.start_s[e.trip]
                assert e.end_s - e.start_s >= instance.trips.end_s[e.trip] - instance.trips.start_s[e.trip]
    for name, duty in duties(after).items():
        planned_s = duties(before)[name].events[0].start_s if name in before.duty_ids else 10**9
        assert duty.events[0].start_s >= min(planned_s, at_s + prices.call_s), name


def _assert_past_stays(before, after, at_s):
    def told(day, e):
        bus = getattr(e, "task", None)
        return e.kind, e.origin, e.start_s, getattr(e, "trip", None), None if bus is None else day.task_ids[bus]

    for chains in (tasks, duties):
        for name in {*chains(before), *chains(after)}:
            was, now = (
                [e for e in chains(day)[name].events if e.start_s < at_s] if name in chains(day) else []
                for day in (before, after)
            )
            if was and was[-1].kind == "split" and len(now) == len(chains(after)[name].events):
                was.pop()  # A driver who is not called back has no split.
            if was and len(was) == len(chains(before)[name].events) < len(now) and now[-1].kind == "wait":
                now.pop()  # A bus that goes out again has stood in its depot.
            assert [told(before, e) for e in was] == [told(after, e) for e in now], name
            if chains is tasks:
                over = [e for e in was if e.end_s < at_s][:-1]
                assert over == now[: len(over)], name


def _assert_honoured(instance, day, incident):
    kind, subject, at_s = incident.kind, incident.subject, incident.at_s
    events = [e for task in day.plan.tasks for e in task.events]
    own = tasks(day)[subject].events if subject in day.task_ids else ()
    if kind in ("cancel", "delay"):
        trip = instance.trips.ids.index(subject)
        runs = [e for e in events if e.trip == trip]
        newest = [each for each in day.incidents if (each.kind, each.subject) == (kind, subject)][-1]
        if kind == "cancel":
            assert not runs
            assert trip not in [left.trip for left in day.plan.unserved]
        elif runs and newest is incident:
            assert runs[0].end_s >= instance.trips.end_s[trip] + MIN * incident.value
    elif kind == "breakdown":
        assert all(e.start_s < at_s for e in own)
        assert all(e.end_s <= at_s for e in own if e.kind in ("wait", "charge"))
    elif kind == "charger_out":
        assert all(e.end_s <= at_s for e in events if e.kind == "charge" and instance.locations[e.origin].id == subject)
    elif kind == "absent" and subject in day.duty_ids:
        for drive in (e for e in duties(day)[subject].events if e.kind == "drive"):
            moves = [e for e in day.plan.tasks[drive.task].events if e.kind in ("trip", "deadhead")]
            assert drive.start_s < at_s
            assert not [e for e in moves if at_s <= e.start_s < drive.end_s]
    elif kind == "soc" and at_s == day.at_s and (then := [e for e in own if e.start_s >= at_s]):
        charging = any(e.kind == "charge" and e.start_s < at_s < e.end_s for e in own)
        assert charging or then[0].kwh_start <= incident.value + 0.01
