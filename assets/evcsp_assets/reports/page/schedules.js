// The charts of tasks and of duties, and how a choice in one marks the other.
// Kinds of bar differ in height, outline or pattern, and routes carry their name, so colour is never the only sign.

const EMPTY_RUN = { height: 0.34, colour: INK },
  LINE = { height: 0.08, colour: GREY },
  IDLE = { height: 0.34, colour: GREY };
const LOOKS = {
  deadhead: EMPTY_RUN,
  "pull-out": EMPTY_RUN,
  "pull-in": EMPTY_RUN,
  travel: EMPTY_RUN,
  layover: LINE,
  split: LINE,
  wait: IDLE,
  "sign-on": IDLE,
  "sign-off": IDLE,
  charge: { height: 0.56, colour: YELLOW, edge: INK, hatched: true },
  break: { height: 0.56, colour: YELLOW, edge: INK },
  drive: { height: 0.76, colour: ROUTE_COLOURS[0], edge: "#fff" },
};
const TRIP_LOOKS = ROUTE_COLOURS.map((colour) => ({ height: 0.76, colour, edge: "#fff" }));

function filterFields(name, events) {
  const words = new Set([name, ...events.flatMap((event) => [event.trip ?? "", event.from, event.to])]);
  return {
    name,
    marks: [],
    routes: new Set(events.map((event) => event.route)),
    words: [...words].join("\n").toLowerCase(),
  };
}

function eventDetails(task, event) {
  const drivers = task.drives.filter((drive) => drive.start < event.end && event.start < drive.end);
  const share = (kwh) => `${Math.round(percent(task, kwh))}%`;
  return [
    `${what(event)}, bus ${task.id}`,
    when(event),
    where(event) + (event.km ? `, ${event.km} km` : ""),
    event.trip && `Trip ${event.trip}`,
    task.battery && `Battery ${share(event.kwhStart)} → ${share(event.kwhEnd)} (${whole(event.kwhEnd)} kWh)`,
    drivers.length && `Duty ${drivers.map((drive) => drive.duty.id).join(", ")}`,
  ];
}

const taskRows = TASKS.map((task) => ({
  ...filterFields(task.id, task.events),
  task,
  group: `${task.type}, ${task.depot}`,
  bars: task.events.map((event) => ({
    start: event.start,
    end: event.end,
    route: event.route,
    look: LOOKS[event.kind] ?? TRIP_LOOKS[event.route % TRIP_LOOKS.length],
    label: DATA.routes[event.route],
    details: () => eventDetails(task, event),
  })),
}));

const dutyRows = DUTIES.map((duty) => ({
  ...filterFields(
    duty.id,
    duty.legs.map((leg) => leg.event ?? leg),
  ),
  duty,
  group: duty.type,
  bars: duty.events.map((event) => ({
    start: event.start,
    end: event.end,
    look: LOOKS[event.kind],
    label: event.task?.id,
    details: () => [
      event.task ? `Driving bus ${event.task.id}` : KINDS[event.kind],
      when(event),
      where(event),
      `Duty ${duty.id} (${duty.type}), paid ${hours(duty.paid)}`,
    ],
  })),
}));

const wholeRow = (row) => [{ start: row.bars[0].start, end: row.bars.at(-1).end }];
let taskChart, dutyChart;

function chooseTask(chosen) {
  taskChart.mark(chosen, (row) => (row === chosen ? wholeRow(row) : []));
  dutyChart?.mark(null, (row) => row.duty.drives.filter((drive) => drive.task === chosen?.task));
  if (dutyChart) showChosenDuty();
  if (chosen?.task.battery) showBattery(chosen.task);
}

function chooseDuty(chosen) {
  dutyChart.mark(chosen, (row) => (row === chosen ? wholeRow(row) : []));
  taskChart.mark(null, (row) => row.task.drives.filter((drive) => drive.duty === chosen?.duty));
  showChosenDuty();
}

function showChosenDuty() {
  const panel = byId("chosen-duty"),
    row = dutyChart.chosen;
  panel.hidden = !row;
  if (!row || printing()) return;
  const buses = taskRows.filter((bus) => bus.marks.length);
  panel.querySelector("h3").textContent = `Duty ${row.name} and its buses: ${buses.map((bus) => bus.name).join(", ")}`;
  drawBand(byId("chosen-duty-chart"), [{ ...row, marks: [] }, ...buses], DAY, { axis: true });
  const button = element("button", { onclick: () => printCards([row.duty]) }, "Print this card");
  byId("chosen-duty-card").replaceChildren(dutyCard(row.duty), button);
}

function drawSchedules() {
  taskChart = new Gantt(byId("task-chart"), taskRows, "buses", chooseTask);
  if (!DUTIES.length) return;
  dutyChart = new Gantt(byId("duty-chart"), dutyRows, "duties", chooseDuty);
  keepDrawn(showChosenDuty);
  offerCards();
}
