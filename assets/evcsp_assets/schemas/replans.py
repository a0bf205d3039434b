"""The tables that only a re-planned version has rows in."""

from typing import get_args

from evcsp_assets.schemas.columns import flag, number, table, text, whole
from evcsp_solver.replan.terms import Kind

CHANGES = ("cancelled", "unserved", "late", "spare_bus", "trips_moved", "bus", "spare_driver", "duty")
OWN_BUS = "Null unless the event is about an own bus."

REPLANS = table(
    "Each re-plan that led to this version, from the original plan on.",
    ["seq"],
    seq=whole("The re-plan's place, from 1. The last one made this version."),
    at_s=whole("Its --at, in seconds of the service day."),
    seed=whole("The seed of its search."),
)

REPLAN_EVENTS = table(
    "What had happened when this version was re-planned, the events of earlier re-plans included.",
    ["seq"],
    seq=whole("The event's place, from 1."),
    at_s=whole("The time of the re-plan that was told of it, in seconds of the service day."),
    kind=text("What happened.", among=get_args(Kind)),
    subject=text("The trip, task, site or duty."),
    value=number("Minutes for a delay, kWh for soc. Null for other kinds.", nullable=True),
    is_new=flag("It came with the re-plan that made this version."),
    depot=text(f"The bus's depot. {OWN_BUS}", nullable=True),
    vehicle_type=text(f"The bus's type. {OWN_BUS}", nullable=True),
)

REPLAN_CHANGES = table(
    "How this version differs from its parent, for the dispatcher.",
    ["seq"],
    seq=whole("The change's place, from 1, in order of time."),
    time_s=whole("When it first matters, in seconds of the service day."),
    kind=text("What changes.", among=CHANGES),
    subject=text("The trip, task or duty."),
    message=text("The change in words."),
)
