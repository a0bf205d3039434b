// The remaining charts, and the drawing of all that this plan has.

function drawAtWork() {
  const looks = {
    "Buses on a trip": ["#c5dcf0", { fill: "tozeroy", fillcolor: "#c5dcf0", line: { width: 0 } }],
    "Buses out of the depot": [BLUE],
    "Drivers at work": [RED, { line: { width: 1.2 } }],
  };
  const target = byId("work-chart");
  const traces = Object.entries(DATA.atWork).map(([name, steps]) => ({
    ...stepTrace(name, steps, ...looks[name]),
    hovertemplate: `%{text}<br>${name}: %{y}<extra></extra>`,
  }));
  plot(target, traces, {
    xaxis: clockAxis(DAY, target.clientWidth - 76),
    yaxis: { rangemode: "tozero", dtick: TASKS.length < 8 ? 1 : undefined },
  });
}

function drawCosts() {
  const total = DATA.costs.reduce((sum, part) => sum + part.value, 0),
    most = Math.max(...DATA.costs.map((part) => part.value));
  const traces = [
    ["Buses", true, BLUE],
    ["Drivers", false, ORANGE],
  ].map(([name, buses, color]) => {
    const parts = DATA.costs.filter((part) => part.buses === buses);
    return {
      name,
      type: "bar",
      orientation: "h",
      marker: { color },
      hoverinfo: "skip",
      textposition: "outside",
      cliponaxis: false,
      x: parts.map((part) => part.value),
      y: parts.map((part) => part.label),
      text: parts.map((part) => `${whole(part.value)} (${((100 * part.value) / total).toFixed(1)}%)`),
    };
  });
  plot(byId("cost-chart"), traces, {
    barmode: "overlay",
    margin: { l: 136, r: 110, t: 30, b: 10 },
    xaxis: { visible: false, range: [0, most] },
    yaxis: { autorange: "reversed", showgrid: false },
  });
}

function drawCourse() {
  const traces = [
    ["Best plan", 1, BLUE, "solid"],
    ["Proven lower bound", 2, ORANGE, "dash"],
  ].map(([name, column, color, dash]) => {
    const known = DATA.course.filter((moment) => moment[column]);
    return {
      name,
      x: known.map(([seconds]) => seconds),
      y: known.map((moment) => moment[column]),
      text: known.map((moment) => plain(moment[3])),
      mode: "lines+markers",
      line: { shape: "hv", color, dash },
      marker: { size: known.map((_, at) => (at === known.length - 1 ? 8 : 0)), opacity: 1 },
      hovertemplate: "%{y:,.0f} after %{x:.1f} s (%{text})<extra></extra>",
    };
  });
  plot(byId("course-chart"), traces, {
    margin: { l: 70, r: 20, t: 30, b: 30 },
    xaxis: { ticksuffix: " s", rangemode: "tozero" },
  });
}

if (TASKS.length) drawSchedules();
if (ELECTRIC.length) offerBatteries();
if (DATA.sites.length) offerLoads();
if (TASKS.length) keepDrawn(drawAtWork);
if (DATA.delays.length) keepDrawn(drawDelays);
if (DATA.map) offerMap();
if (DATA.costs.length) keepDrawn(drawCosts);
if (DATA.course.length) keepDrawn(drawCourse);
