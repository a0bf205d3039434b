"""The tables that say how a plan fared on days of delays. The warehouse adds `version_id` and `simulation_id`."""

import pandera.pandas as pa

from evcsp_assets.schemas.columns import NOT_NEGATIVE, flag, number, table, text, whole

SHARE = pa.Check.in_range(0, 1)


def _figures() -> dict[str, pa.Column]:
    return {
        "late_trip_share": number("The share of the trips driven that leave after their timetabled time.", SHARE),
        "delay_cost": number("10 times the sum of their squared minutes late at departure.", NOT_NEGATIVE),
        "violated_duty_share": number("The share of duties whose actual times break a rule. 0 without duties.", SHARE),
        "stranded_bus_share": number("The share of buses that fall below soc_min.", SHARE),
        "mean_late_min": number("The mean lateness at departure, over all trips driven.", NOT_NEGATIVE),
        "max_late_min": number("The day's latest departure.", NOT_NEGATIVE),
        "overrun_min": number("The time by which duties end late, all together.", NOT_NEGATIVE),
        "short_charges": number("Charges that end below their planned level.", NOT_NEGATIVE),
        "plug_wait_min": number("The time that buses queue for plugs, all together.", NOT_NEGATIVE),
        "plan_cost": number("The total_cost of the plan, after the day's re-plans if any."),
        "vehicles": number("The buses of that plan.", NOT_NEGATIVE),
        "duties": number("Its duties.", NOT_NEGATIVE),
        "unserved_trips": number("Trips that no bus drives.", NOT_NEGATIVE),
        "replans": number("How often the day is re-planned.", NOT_NEGATIVE),
        "changes": number("How often the re-plans give a trip to another bus or driver.", NOT_NEGATIVE),
    }


def _lateness(when: str) -> dict[str, pa.Column]:
    return {
        "late_share": number(f"The share of days on which {when}.", SHARE),
        "mean_late_min": number("The mean of that lateness, over all days.", NOT_NEGATIVE),
        "delay_cost": number("Its part of the simulation's delay_cost.", NOT_NEGATIVE),
    }


MEANS = tuple(_figures())

SIMULATION_SCHEMAS = {
    "simulations": table(
        "One row for each simulation of a version. Its figures are the means of those in simulation_days.",
        ["simulation_id"],
        simulation_id=text("Names the simulation, in this and every other table of simulations."),
        created_at=pa.Column("datetime64[us]", description="When it was stored, in UTC."),
        product_version=text("The release of evcsp that made it."),
        days=whole("How many days were played.", NOT_NEGATIVE),
        delays_file=text("The name of the file of delays. Null if they were drawn.", nullable=True),
        delays_hash=text("The SHA-256 of that file's own SHA-256.", nullable=True),
        seed=whole("Of what was drawn. Null if nothing was.", NOT_NEGATIVE, nullable=True),
        model=text("The keys of [delays] as JSON. Null if nothing was drawn.", nullable=True),
        consumption_varies=flag("Consumption differs from the plan's, by day and by trip."),
        replan_every_min=number("The time between re-plans. Null for a plan that is kept all day.", nullable=True),
        replan_scenarios=whole("The days of delays that each re-plan looks ahead over.", nullable=True),
        replan_limit_s=number("The time limit of each re-plan.", nullable=True),
        **_figures(),
    ),
    "simulation_days": table(
        "The figures of each day played.",
        ["day"],
        day=text("The day's name in the file of delays, or its number from 1."),
        **_figures(),
    ),
    "simulation_trips": table(
        "How late each trip leaves. Trips that are never driven have no row.",
        ["trip_id"],
        trip_id=text("The trip."),
        **_lateness("it leaves late"),
        max_late_min=number("Its lateness on its worst day.", NOT_NEGATIVE),
    ),
    "simulation_connections": table(
        "Each pair of trips of which the first holds up the second on some day, the costliest first.",
        ["from_trip_id", "to_trip_id", "passed_by"],
        from_trip_id=text("The trip that arrives late."),
        to_trip_id=text("The trip that leaves late for it."),
        passed_by=text("What comes last: the bus, or a driver from another bus.", among=("bus", "driver")),
        slack_s=whole("The delay that the connection absorbs."),
        **_lateness("it makes the second trip late"),
    ),
    "simulation_tasks": table(
        "How each bus's battery fares.",
        ["task_id"],
        task_id=text("The task."),
        stranded_share=number("The share of days on which it falls below soc_min.", SHARE),
        lowest_kwh=number("The least in its battery on its worst day. Null for a diesel.", nullable=True),
        short_charges=number("Its charges a day that end below their planned level.", NOT_NEGATIVE),
        plug_wait_min=number("Its time a day in queues for a plug.", NOT_NEGATIVE),
    ),
    "simulation_duties": table(
        "How each duty fares.",
        ["duty_id"],
        duty_id=text("The duty."),
        violated_share=number("The share of days on which it breaks any rule.", SHARE),
        overrun_min=number("The mean time by which it ends late.", NOT_NEGATIVE),
    ),
    "simulation_breaches": table(
        "The rules that each duty breaks on some day.",
        ["duty_id", "rule"],
        duty_id=text("The duty."),
        rule=text("The rule, such as break_min or max_stretch."),
        violated_share=number("The share of days on which it breaks this rule.", SHARE),
    ),
}
