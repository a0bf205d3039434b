"""Each preset accepts a duty just inside each of its limits, and names the rule for one a second outside."""

import re
from dataclasses import replace

import pytest

from evcsp_assets.scenario.crew import Crew, presets
from evcsp_solver.check import best_duty
from evcsp_solver.check.duties import duty_breaches, mix_breaches
from evcsp_solver.instance import VehicleType
from evcsp_solver.plan import DutyEvent, Task, TaskEvent
from tests.solver.towns import MIN, at, depot, town

KINDS = {"d": "drive", "c": "drive", "a": "drive", "b": "break", "w": "wait", "s": "split"}


def under(preset, **changes):
    rules = Crew(**presets()[preset] | {"cost_per_duty": 0, "cost_per_hour": 60} | changes).for_solver()
    return town([depot("depot")], [(0, "6:00", 0, "7:00", 1)], [VehicleType("diesel")], rules)


def worked(instance, day, x=0):
    """A duty and its buses, from a start time and steps in minutes, to which + adds x seconds and - takes them.

    d drives, a stays with the standing bus, c changes to another and drives; b is a break, w a wait and s a split.
    """
    start, *steps = day.split() if ":" in day else ["6:00", *day.split()]
    now = at(start.rstrip("+-")) + x * (start.count("+") - start.count("-"))
    events, buses = [DutyEvent("sign_on", 0, 0, now, now)], [[]]
    for letter, minutes, sign in (re.fullmatch(r"(\w)(\d+)([+-]?)", step).groups() for step in steps):
        end, kind = now + int(minutes) * MIN + x * int(f"{sign}1" if sign else 0), KINDS[letter]
        buses += [[]] if letter == "c" else []
        if kind == "drive":
            buses[-1].append(TaskEvent("wait" if letter == "a" else "trip", 0, 0, now, end))
        if kind == events[-1].kind == "drive" and letter != "c":
            events[-1] = replace(events[-1], end_s=end)
        elif kind == "split":
            events += [DutyEvent("sign_off", 0, 0, now, now), DutyEvent(kind, 0, 0, now, end)]
            events.append(DutyEvent("sign_on", 0, 0, end, end))
        else:
            events.append(DutyEvent(kind, 0, 0, now, end, len(buses) - 1 if kind == "drive" else None))
        now = end
    duty = best_duty(instance, [*events, DutyEvent("sign_off", 0, 0, now, now)])
    return duty, [Task(0, 0, tuple(bus), 0.0) for bus in buses]


def breaches(instance, day, x=0):
    return list(duty_breaches(instance, "Duty 7", *worked(instance, day, x)))


OPEN_STAYS = [
    ("wait_max", "d60 w30+ d60"),
    ("break_max", "d60 b180+ d60"),
]
OPEN_SPLITS = [("split_min", "d60 s90- d60"), ("split_max", "d60 s300+ d60")]
LIMITS = {
    "nl": [
        ("max_length", "d200 b40 d200 b15 d85+"),
        ("max_length", "20:00 d200 b40 d180+"),
        ("max_stretch", "d240+ b20 d10"),
        ("break_min", "d60 b15- d60"),
        ("break_max", "d60 b60+ d60"),
        ("wait_max", "d60 w30+ d60"),
        ("break_total", "d200 b15 d115+"),
        ("break_total", "d200 b40- d200"),
        ("break_longest", "d120 b20- d100 b15 d80 b15 d60"),
        ("meal", "16:00 d120 b20- d150"),
        *OPEN_SPLITS,
    ],
    "eu": [
        ("driving_break", "d270+"),
        ("driving_break", "d135 a100 d135+"),
        ("driving_break", "d270 b45- d60"),
        ("driving_break", "d60 b45 d270+"),
        ("driving_break", "d100 b15 d170 b30- d60"),
        ("driving_break", "d100 b30 d100 b30- d100"),
        ("driving_break", "d100 b15 d170+ b30 d60"),
        ("driving_break", "d100 b15 d100 s90 d270+"),
        ("max_drive", "d200 b45 d200 b45 d140+"),
        ("max_spread", "d240 s300 d240+"),
        ("break_min", "d60 b15- d60"),
        *OPEN_STAYS,
        *OPEN_SPLITS,
    ],
    "de": [
        ("driving_break", "d270+"),
        ("driving_break", "d270 b30- d20"),
        ("driving_break", "d130 b20 d130 b20- d30"),
        ("driving_break", "d100 b15 d100 b15 d70+ b15 d30"),
        ("driving_break", "d100 w25 d100 w25- d100"),
        ("driving_break", "d100 w10- d100 w20 d50 w20 d50"),
        ("driving_break", "d10 w25 d10 w25 d270+"),
        ("max_stretch", "d100 a160 d100+ b30 d10"),
        ("break_total", "d100 a80 b15 d100 a80+"),
        ("break_total", "d100 a100 b30- d100 a100"),
        ("break_total", "d200 a70 b30 d200 a70+"),
        ("break_total", "d200 a100 b45- d200 a70"),
        ("max_work", "d200 a100 b45 d200 a100+"),
        ("max_spread", "d240 s300 d240+"),
        ("break_min", "d60 b15- d60"),
        *OPEN_STAYS,
        *OPEN_SPLITS,
    ],
    "gb": [
        ("driving_break", "d330+"),
        ("driving_break", "d330 b30- d60"),
        ("driving_break", "d200 b25 d100 w20- d100"),
        ("driving_break", "d200 b25 d100 w10- d50 w10 d50"),
        ("driving_break", "d200 b25 d100 b20 d165+"),
        ("driving_break", "d200 b25 d100 b20 d165 b30- d30"),
        ("max_drive", "d250 b30 d250 b30 d100+"),
        ("max_spread", "d300 s300 d300 a60+"),
        ("break_min", "d60 b10- d60"),
        *OPEN_STAYS,
        *OPEN_SPLITS,
    ],
    "pl": [
        ("break_total", "d359 a1-", "outside at 0"),
        ("break_total", "d200 b30- d200"),
        ("break_min", "d100 b15- d100 b16 d200"),
        ("break_total", "d200 b15 d100 b15 d150+"),
        ("break_total", "d250 b45- d250"),
        ("break_longest", "d200 b45- d200 b15 d60"),
        ("max_length", "d200 b15 d200 b15 d100 b15 d55+"),
        *OPEN_STAYS,
    ],
    "us": [
        ("max_length", "d720+"),
        ("max_spread", "d240 s480 d240+"),
        ("split_min", "d60 s60- d60"),
        ("wait_max", "d60 w59+ d60"),
        ("break_max", "d60 b45+ d60"),
    ],
    "huisman": [
        ("min_piece", "d30-"),
        ("max_piece", "d300+"),
        ("break_min", "d60 b45- d60"),
        ("max_work", "d270 b90 d270+"),
        ("max_length", "d250 b220 d250+"),
        ("type_break", "d260 b90- d260"),
        ("max_length", "d260 b65 d260+"),
        ("duty_type", "7:30 d240 b60 d240+"),
        ("duty_type", "8:00- d240 b60 d250"),
        ("duty_type", "9:14 d240 b60 d240+"),
        ("duty_type", "13:15- d240 b60 d240"),
        ("duty_type", "9:30 d240 b120 d240+"),
    ],
}
CASES = [(preset, *case) for preset, cases in LIMITS.items() for case in cases]


def test_every_preset_has_its_limits_tested():
    assert LIMITS.keys() == presets().keys()


@pytest.mark.parametrize("case", CASES, ids=" ".join)
def test_a_limit_may_be_met_but_not_passed(case):
    preset, rule, day, *exclusive = case
    inside, outside = (breaches(under(preset), day, x) for x in ((1, 0) if exclusive else (0, 1)))
    assert inside == []
    assert rule in {breach.rule for breach in outside}
    assert all(breach.by_s > 0 for breach in outside)


@pytest.mark.parametrize(
    ("preset", "legal", "illegal", "rule"),
    [
        ("eu", "d100 b15 d100 b30 d100", "d100 b30 d100 b15 d100", "driving_break"),
        ("eu", "d200 b30 d60 b30 d100", "d200 w30 d60 w30 d100", "driving_break"),
        ("de", "d100 w25 d100 w25 d100", "w25 d100 w25 d200", "driving_break"),
        ("de", "d200 a100 s90 d200 a100", "d200 a100 b15 d50 a50", "break_total"),
        ("pl", "d200 b15 d100 b15 d100 b15 d100", "d200 b25 d200 b25 d100", "break_longest"),
        ("pl", "d30 c30 c30 c30 c30 c30", "d30 c30 c30 c30 c30 c30 c30", "max_changes"),
        ("pl", "d60 b90 d60", "d60 s90 d60", "duty_type"),
        ("huisman", "d60 b45 c60", "d60 c60", "break_between_pieces"),
        ("huisman", "d60 b45 d60", "d60 b45 d60 b45 d60", "max_pieces"),
        *((name, "d60 b45 d60", "d120 b45", "outer_break") for name in LIMITS if name != "nl"),
        *((name, "d60 b45 d60", "b45 d120", "outer_break") for name in LIMITS if name != "nl"),
    ],
)
def test_a_rule_of_order_or_number(preset, legal, illegal, rule):
    assert breaches(under(preset), legal) == []
    assert {breach.rule for breach in breaches(under(preset), illegal)} == {rule}


@pytest.mark.parametrize(
    ("day", "kind", "paid_min"),
    [
        ("d360", "tripper", 360),
        ("d361", "straight", 480),
        ("d200 b30 d250", "straight", 480),
        ("d540", "straight", 540 + 30),
        ("d180 s120 d180", "split", 480),
        ("d240 s180 d240", "split", 480),
        ("d240 s300 d240", "split", 480 + 60),
        ("d240 s301 d240", "long_split", 480 + 60.5),
        ("d300 s360 d300", "long_split", 600 + 60 + 150),
    ],
)
def test_the_us_types_and_pay(day, kind, paid_min):
    instance = under("us")
    duty, _ = worked(instance, day)
    assert (instance.crew.duty_types[duty.duty_type].name, duty.cost) == (kind, pytest.approx(paid_min))


@pytest.mark.parametrize(
    ("straights", "trippers", "long_splits", "rules"),
    [(13, 7, 0, set()), (12, 7, 0, {"min_share"}), (9, 0, 1, set()), (8, 0, 1, {"max_share"})],
)
def test_the_us_shares(straights, trippers, long_splits, rules):
    instance = under("us")
    days = ["d480"] * straights + ["d200"] * trippers + ["d240 s400 d240"] * long_splits
    assert {breach.rule for breach in mix_breaches(instance, [worked(instance, day)[0] for day in days])} == rules


@pytest.mark.parametrize(
    ("changes", "day", "cost"),
    [
        ({"unpaid_breaks": True}, "d100 b30 d100", 200),
        ({"unpaid_breaks": True, "guarantee_min": 210}, "d100 b30 d100", 210),
        ({"unpaid_breaks": True, "overtime_after_min": 180, "overtime_premium": 1}, "d100 b30 d100", 220),
        ({"guarantee_min": 300, "overtime_after_min": 240, "overtime_premium": 1}, "d200", 300),
        ({"weights": {"per_change": 7}}, "d50 c50 b30 d20 s90 c50", 200 + 14),
        ({"weights": {"short_min": 200, "per_short_duty": 9}}, "d199", 199 + 9),
        ({"weights": {"short_min": 200, "per_short_duty": 9}}, "d200", 200),
        ({"weights": {"target_min": 180, "per_hour_off_target": 10}}, "d150", 150 + 5),
        ({"weights": {"target_min": 180, "per_hour_off_target": 10}}, "d240", 240 + 10),
        ({"weights": {"edge_min": 60, "per_edge_break": 4}}, "d60 b15 d60", 135),
        ({"weights": {"edge_min": 60, "per_edge_break": 4}}, "d59 b15 d59 s90 d60 b15 d59", 267 + 12),
    ],
)
def test_pay_and_weights(changes, day, cost):
    assert worked(under("eu", **changes), day)[0].cost == pytest.approx(cost)


def test_a_breach_names_the_duty_the_rule_and_the_minutes():
    (breach,) = breaches(under("eu"), "d100 b30 d100 b15 d82")
    assert breach.by_s == 12 * MIN
    assert str(breach) == (
        "Duty 7 drives from 06:00 without its break (45 or 15 + 30 min) for 282 min, 12 min over the limit of 270 min."
    )
