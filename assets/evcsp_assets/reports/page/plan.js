// The plan, unpacked from the lists of chart_data.py, and the words for its parts.

const TASKS = DATA.tasks,
  DUTIES = DATA.duties;
const KINDS = {
  trip: "Trip",
  deadhead: "Deadhead",
  "pull-out": "Pull-out",
  "pull-in": "Pull-in",
  charge: "Charging",
  layover: "Standing",
  "sign-on": "Sign on",
  "sign-off": "Sign off",
  wait: "Wait",
  break: "Break",
  travel: "Travel",
  split: "Split, unpaid",
  drive: "Driving",
};

for (const task of TASKS) {
  task.drives = [];
  task.events = task.events.map(([kind, start, end, from, to, route, trip, km, kwhStart, kwhEnd]) => ({
    kind,
    start,
    end,
    from: DATA.places[from],
    to: DATA.places[to],
    route,
    trip,
    km,
    kwhStart,
    kwhEnd,
  }));
}

for (const duty of DUTIES) {
  duty.legs = duty.legs.map(([kind, start, end, from, to, task, event, piece, ridesOn]) => ({
    kind,
    start,
    end,
    from: DATA.places[from],
    to: DATA.places[to],
    task: TASKS[task],
    event: TASKS[task]?.events[event],
    piece,
    ridesOn,
  }));
  // The legs of one piece of work make one drive.
  duty.events = [];
  for (const leg of duty.legs) {
    const last = duty.events.at(-1);
    if (leg.task && last?.piece === leg.piece) Object.assign(last, { end: leg.end, to: leg.to });
    else duty.events.push(leg.task ? { ...leg, kind: "drive", duty } : leg);
  }
  duty.drives = duty.events.filter((event) => event.kind === "drive");
  duty.drives.forEach((drive) => drive.task.drives.push(drive));
}

/** From the first pull-out or sign-on to the last return, in whole hours. */
const DAY = [...TASKS, ...DUTIES].reduce(
  ([from, to], { events }) => [
    Math.min(from, Math.floor(events[0].start / 3600) * 3600),
    Math.max(to, Math.ceil(Math.max(events.at(-1).end, events[0].start + 1) / 3600) * 3600),
  ],
  [Infinity, -Infinity],
);

const routeColour = (route) => ROUTE_COLOURS[route % ROUTE_COLOURS.length];
const routeName = (route) => DATA.routes[route] || "(unnamed)";
const percent = (task, kwh) => (100 * kwh) / task.battery;
const hours = (seconds) => clock(Math.round(seconds / 60) * 60);
const when = ({ start, end }) => `${clock(start)}–${clock(end)} (${Math.round((end - start) / 60)} min)`;
const where = ({ from, to }) => (from === to ? from : `${from} → ${to}`);
const what = ({ kind, route }) => (kind === "trip" && DATA.routes[route] ? `Route ${DATA.routes[route]}` : KINDS[kind]);
