// Batteries against their floors, and the load at each charging site.

const ELECTRIC = TASKS.filter((task) => task.battery);
const PERCENT_AXIS = { range: [0, 101], ticksuffix: "%" };

function chargeLine(task) {
  const points = [
    [task.events[0].start, task.events[0].kwhStart],
    ...task.events.map((event) => [event.end, event.kwhEnd]),
  ];
  return points.map(([time, kwh]) => [time, percent(task, kwh)]);
}

function showBattery(task) {
  byId("battery-bus").value = ELECTRIC.indexOf(task);
  drawBatteries();
}

function drawBatteries() {
  const task = ELECTRIC[byId("battery-bus").value],
    target = byId("battery-chart");
  const own = chargeLine(task),
    floor = percent(task, task.floor);
  const floorLook = { name: "Floor", mode: "lines", line: { color: RED, dash: "dash", width: 1.5 }, hoverinfo: "skip" };
  const allBuses = {
    type: "path",
    layer: "between",
    path: pathOf(ELECTRIC.map(chargeLine)),
    line: { color: GREY, width: 1 },
    opacity: ELECTRIC.length > 80 ? 0.35 : 0.7,
  };
  plot(
    target,
    [
      {
        ...joined([own]),
        name: plain(task.id),
        line: { color: BLUE, width: 3 },
        text: own.map(([time]) => clock(time)),
        hovertemplate: "%{text}: %{y:.0f}%<extra></extra>",
      },
      { ...floorLook, x: DAY, y: [floor, floor] },
    ],
    {
      title: "State of charge",
      height: 360,
      shapes: [allBuses],
      xaxis: clockAxis(DAY, target.clientWidth - 76),
      yaxis: PERCENT_AXIS,
    },
  );

  const ranked = [...ELECTRIC].sort((a, b) => percent(a, a.lowest) - percent(b, b.lowest)),
    lowest = byId("lowest-chart");
  plot(
    lowest,
    [
      {
        ...floorLook,
        x: ranked.map((_, at) => at),
        y: ranked.map((bus) => percent(bus, bus.floor)),
        line: { ...floorLook.line, shape: "hvh" },
      },
      {
        mode: "markers",
        showlegend: false,
        y: ranked.map((bus) => percent(bus, bus.lowest)),
        text: ranked.map((bus) => plain(bus.id)),
        marker: {
          color: ranked.map((bus) => (bus === task ? BLUE : SOFT)),
          size: ranked.map((bus) => (bus === task ? 13 : ranked.length > 80 ? 3 : 6)),
          opacity: 1,
          line: { width: 0 },
        },
        hovertemplate: "%{text}: %{y:.1f}% at its lowest<extra></extra>",
      },
    ],
    {
      title: "Each bus at its lowest",
      height: 360,
      xaxis: { showticklabels: false, showgrid: false, title: { text: "buses, emptiest first", font: { size: 12 } } },
      yaxis: PERCENT_AXIS,
    },
  );
  listen(lowest, "plotly_click", ({ points }) => showBattery(ranked[points[0].pointIndex]));
}

function offerBatteries() {
  const select = byId("battery-bus"),
    margins = ELECTRIC.map((task) => percent(task, task.lowest - task.floor));
  addOptions(
    select,
    ELECTRIC.map((task) => `${task.id}, lowest ${Math.round(percent(task, task.lowest))}%`),
  );
  select.value = margins.indexOf(Math.min(...margins));
  select.onchange = drawBatteries;
  keepDrawn(drawBatteries);
}

/** A value that holds from each time to the next. */
function stepTrace(name, [x, y], colour, { line, ...more } = {}) {
  return {
    name,
    x,
    y,
    mode: "lines",
    text: x.map(clock),
    line: { shape: "hv", color: colour, width: 2, ...line },
    hovertemplate: "%{text}: %{y:,.0f}<extra></extra>",
    ...more,
  };
}

function drawLoads() {
  const site = DATA.sites[byId("load-site").value],
    day = [0, 86400];
  const area = (colour, more) => ({ fill: "tozeroy", fillcolor: colour, line: { width: 0 }, ...more });
  const limit = (name, value) =>
    value == null ? [] : [stepTrace(name, [day, [value, value]], RED, { line: { dash: "dash" } })];
  const draw = (target, title, traces, yaxis) =>
    plot(target, traces, {
      title: `${title}: ${plain(site.name)}`,
      height: 290,
      xaxis: clockAxis(day, target.clientWidth - 76),
      yaxis: { rangemode: "tozero", ...yaxis },
    });
  draw(byId("power-chart"), "Power, kW", [
    stepTrace(
      "By day",
      site.kw,
      ORANGE,
      area(ORANGE, { hovertemplate: "%{text}: %{y:,.0f} kW in all<extra></extra>" }),
    ),
    stepTrace(
      "Overnight",
      site.nightKw,
      BLUE,
      area(BLUE, { hovertemplate: "%{text}: %{y:,.0f} kW overnight<extra></extra>" }),
    ),
    ...limit("Grid limit", site.gridKw),
  ]);
  const few = site.plugsUsed[1].every((used) => used < 8) && !(site.plugs >= 8);
  draw(
    byId("plug-chart"),
    "Plugs",
    [stepTrace("In use", site.plugsUsed, SOFT, area(SOFT)), ...limit("Installed", site.plugs)],
    few ? { dtick: 1 } : {},
  );
}

function offerLoads() {
  addOptions(
    byId("load-site"),
    DATA.sites.map((site) => site.name),
  );
  byId("load-site").onchange = drawLoads;
  keepDrawn(drawLoads);
}
