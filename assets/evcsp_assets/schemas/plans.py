"""The tables that hold a plan."""

from evcsp_assets.schemas.columns import ENDS_AFTER_START, NOT_NEGATIVE, ends, flag, number, table, text, times, whole

DIESEL = "Null for a diesel."

TASKS = table(
    "Each bus's whole day, from its depot back to it. GTFS calls it a block.",
    ["task_id"],
    ENDS_AFTER_START,
    task_id=text("Names the task. Tasks are numbered in order of pull-out."),
    depot=text("The location of its depot."),
    vehicle_type=text("The name of its vehicle type."),
    **times("Its pull-out", "Its pull-in"),
    km=number("Trips and deadheads together.", NOT_NEGATIVE),
    cost=number("The task's cost, without drivers."),
    trips=whole("How many trips it drives.", NOT_NEGATIVE),
    rented=flag("The bus is rented, beyond those available."),
    battery_kwh=number(f"The size of its battery. {DIESEL}", nullable=True),
    floor_kwh=number(f"The least that the battery may hold. {DIESEL}", nullable=True),
    lowest_kwh=number(f"The least that the battery does hold. {DIESEL}", nullable=True),
)

TASK_EVENTS = table(
    "What each bus does, with no gap in time or place. The night's charge is not among them.",
    ["task_id", "seq"],
    ENDS_AFTER_START,
    task_id=text("The task."),
    seq=whole("The event's place in the task, from 1."),
    kind=text("What the bus does.", among=("trip", "deadhead", "charge", "wait")),
    trip_id=text("The trip driven. Null for other kinds.", nullable=True),
    **ends(),
    **times(),
    km=number("The distance driven; 0 when standing.", NOT_NEGATIVE),
    kwh_start=number(f"In the battery at the start. {DIESEL}", nullable=True),
    kwh_end=number(f"In the battery at the end. {DIESEL}", nullable=True),
)

DUTIES = table(
    "Each driver's day. North America calls it a run.",
    ["duty_id"],
    ENDS_AFTER_START,
    duty_id=text("Names the duty. Duties are numbered in order of sign-on."),
    duty_type=text("The name of its duty type."),
    **times("The start of its first sign-on", "The end of its last sign-off"),
    spread_s=whole("From first sign-on to last sign-off.", NOT_NEGATIVE),
    length_s=whole("The spread less a split.", NOT_NEGATIVE),
    work_s=whole("The length less breaks.", NOT_NEGATIVE),
    drive_s=whole("The time in a moving bus.", NOT_NEGATIVE),
    paid_s=whole("The length, less unpaid breaks, and at least the guarantee.", NOT_NEGATIVE),
    cost=number("The duty's cost."),
)

DUTY_EVENTS = table(
    "What each driver does, with no gap in time or place.",
    ["duty_id", "seq"],
    ENDS_AFTER_START,
    duty_id=text("The duty."),
    seq=whole("The event's place in the duty, from 1."),
    kind=text("What the driver does.", among=("sign_on", "drive", "wait", "break", "travel", "split", "sign_off")),
    task_id=text("The bus driven or, for a travel, ridden on. Otherwise null.", nullable=True),
    **ends(),
    **times(),
)

KPIS = table(
    "The plan's key figures.",
    ["name"],
    name=text("The figure's name."),
    value=number("Its value. Null where there is none, as for an unproven bound.", nullable=True),
    unit=text("Its unit. Money is in the currency of the scenario's costs."),
)

NOTICES = table(
    "What the planner should know about the inputs and the plan.",
    [],
    severity=text("An error means that the plan is partial.", among=("info", "warning", "error")),
    code=text("The kind of notice."),
    subject=text("The trip, block, site or file that it is about."),
    message=text("What happened, and what to change."),
)

SOLVE_COURSE = table(
    "The best cost and the bound as the solve went on.",
    ["seq"],
    seq=whole("The row's place, from 1."),
    elapsed_ms=whole("Milliseconds since the solve began.", NOT_NEGATIVE),
    phase=text("What the solver was doing."),
    cost=number("The cost of the best legal plan so far. Null before the first.", nullable=True),
    lower_bound=number("The best proven bound so far. Null before the first.", nullable=True),
    vehicles=whole("Buses in that plan.", NOT_NEGATIVE),
    duties=whole("Duties in that plan.", NOT_NEGATIVE),
)

NIGHT_CHARGES = table(
    "Charging at the depots between pull-in and the next day's pull-out, one row for each spell on a plug.",
    ["task_id", "start_s"],
    ENDS_AFTER_START,
    task_id=text("The task that the bus has just run."),
    next_task_id=text("The task that it runs the next day."),
    location_id=text("The depot."),
    **times("When it is plugged in", "When it is unplugged"),
    kwh=number("The energy put into the battery.", NOT_NEGATIVE),
    kwh_start=number("In the battery at the start."),
    kwh_end=number("In the battery at the end."),
    kw=number("The most power drawn, losses included.", NOT_NEGATIVE),
    cost=number("The site's tariff on the energy drawn.", NOT_NEGATIVE),
)

SITE_LOADS = table(
    "Each charging site's load round the clock, if the day repeats: a charge at 25:00 shows at 01:00.",
    ["location_id", "start_s"],
    ENDS_AFTER_START,
    location_id=text("The site."),
    start_s=whole("The start of a spell of constant load, in seconds from midnight."),
    end_s=whole("Its end, at most 86400."),
    plugs_used=whole("Buses on a plug, by day or for the night.", NOT_NEGATIVE),
    kw=number("All the power drawn, losses included.", NOT_NEGATIVE),
    night_kw=number("The part of kw that is overnight charging.", NOT_NEGATIVE),
    plugs=whole("The site's plugs. Null: no limit.", nullable=True),
    grid_kw=number("The site's limit on kw. Null: no limit.", nullable=True),
)
