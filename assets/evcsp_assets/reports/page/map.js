// Routes, deadheads and sites on a plain ground: a background map would need the network.

const MOST_NAMES = 20,
  LONGEST_NAME = 24;
const PLACE_LOOKS = [
  { name: "Terminal", has: (roles) => !roles.length, marker: { symbol: "circle", size: 5, color: SOFT } },
  {
    name: "Relief point",
    has: (roles) => roles.includes("relief point") && !roles.includes("depot"),
    marker: { symbol: "circle", size: 15, color: "#fff" },
  },
  { name: "Depot", has: (roles) => roles.includes("depot"), marker: { symbol: "square", size: 17, color: INK } },
  { name: "Charger", has: (roles) => roles.includes("charger"), marker: { symbol: "diamond", size: 9, color: YELLOW } },
];

function routeTraces(chosen) {
  const traces = DATA.map.routes.map((lines, route) => ({
    ...joined(lines),
    name: `Route ${plain(routeName(route))}`,
    showlegend:
      lines.length > 0 && (chosen === null ? DATA.routes.length <= ROUTE_COLOURS.length * 2 : route === chosen),
    line:
      chosen === null
        ? { color: routeColour(route), width: 2.5 }
        : route === chosen
          ? { color: BLUE, width: 4 }
          : { color: "#d3dae0", width: 1.5 },
    hovertemplate: "%{fullData.name}<extra></extra>",
  }));
  return chosen === null ? traces : [...traces.filter((_, route) => route !== chosen), traces[chosen]];
}

/** About how far a pixel is when the whole network is in view. */
function kmPerPixel() {
  const spread = (axis) =>
    Math.max(...DATA.map.places.map(({ at }) => at[axis])) - Math.min(...DATA.map.places.map(({ at }) => at[axis]));
  return Math.max(spread(0) / 800, spread(1) / 500);
}

/** Each short route name on its longest line, where it is clear of places and other names. */
function routeLabels(chosen) {
  const routes = [],
    taken = DATA.map.places.map(({ at }) => at),
    room = 24 * kmPerPixel();
  DATA.map.routes.forEach((lines, route) => {
    if ((chosen !== null && route !== chosen) || !lines.length || DATA.routes[route].length > 4) return;
    const longest = lines.reduce((best, line) => (line.length > best.length ? line : best));
    // Routes from one centre have parted by two thirds of their way.
    const spot = [0.66, 0.5, 0.8, 0.33, 0.2]
      .map((share) => {
        const at = Math.floor((longest.length - 1) * share);
        return [0, 1].map((axis) => (longest[at][axis] + longest[at + 1][axis]) / 2);
      })
      .find(([x, y]) => taken.every((other) => Math.hypot(other[0] - x, other[1] - y) > room));
    if (!spot) return;
    taken.push(spot);
    routes.push({ route, x: spot[0], y: spot[1] });
  });
  return {
    x: routes.map(({ x }) => x),
    y: routes.map(({ y }) => y),
    text: routes.map(({ route }) => plain(DATA.routes[route])),
    mode: "markers+text",
    textfont: { size: 10 },
    showlegend: false,
    hoverinfo: "skip",
    marker: {
      symbol: "square",
      size: 16,
      color: routes.map(({ route }) => routeColour(route)),
      opacity: 1,
      line: { color: "#fff", width: 1 },
    },
  };
}

function deadheadTraces() {
  const most = DATA.map.deadheads.reduce((sofar, [, , runs]) => Math.max(sofar, runs), 1);
  const widthOf = (runs) => Math.ceil(3 * Math.sqrt(runs / most));
  return [1, 2, 3].map((width) => ({
    ...joined(DATA.map.deadheads.filter(([, , runs]) => widthOf(runs) === width).map((run) => run.slice(0, 2))),
    name: "Deadhead",
    legendgroup: "deadheads",
    showlegend: width === 3,
    hoverinfo: "skip",
    opacity: 0.25 + 0.15 * width,
    line: { color: INK, width: 0.7 * width, dash: "4px,3px" },
  }));
}

const lookOf = (place) => PLACE_LOOKS.find(({ has }) => has(place.roles))?.name;

/** Sites first, and then terminals, as far as their names have room when the whole network is in view. */
function namedPlaces() {
  const kmPerPx = kmPerPixel(),
    named = [];
  const clash = (a, b) =>
    Math.abs(a.at[1] - b.at[1]) < 32 * kmPerPx &&
    Math.abs(a.at[0] - b.at[0]) < 4 * (a.name.length + b.name.length) * kmPerPx;
  const weight = ({ roles }) => roles.length + 10 * roles.includes("depot");
  for (const place of [...DATA.map.places].sort((a, b) => weight(b) - weight(a))) {
    if (
      named.length < MOST_NAMES &&
      (place.roles.length || place.name.length <= LONGEST_NAME) &&
      !named.some((other) => clash(place, other))
    )
      named.push(place);
  }
  return named;
}

function placeTraces() {
  const named = namedPlaces();
  return PLACE_LOOKS.map(({ name, has, marker }) => {
    const places = DATA.map.places.filter((place) => has(place.roles));
    return {
      name,
      x: places.map(({ at }) => at[0]),
      y: places.map(({ at }) => at[1]),
      mode: "markers+text",
      marker: { ...marker, line: { color: INK, width: 1 } },
      text: places.map((place) => (named.includes(place) && lookOf(place) === name ? plain(place.name) : "")),
      textposition: name === "Depot" ? "bottom center" : "top center",
      textfont: { size: 11, weight: name === "Depot" ? 700 : 400, shadow: "auto" },
      hovertext: places.map((place) => `${plain(place.name)}<br>${place.roles.join(", ") || "terminal"}`),
      hoverinfo: "text",
    };
  });
}

function drawMap() {
  const value = byId("map-route").value,
    chosen = value === "" ? null : Number(value);
  const axis = { fixedrange: false, ticksuffix: " km", tickfont: { color: SOFT, size: 10 }, tickformat: "~f" };
  plot(
    byId("map-chart"),
    [...deadheadTraces(), ...routeTraces(chosen), routeLabels(chosen), ...placeTraces()],
    {
      height: 680,
      margin: { l: 56, r: 20, t: 10, b: 30 },
      plot_bgcolor: "#fafbfc",
      uirevision: "kept",
      legend: { x: 1.01, y: 0.95, tracegroupgap: 0 },
      xaxis: axis,
      yaxis: { ...axis, scaleanchor: "x" },
    },
    {
      displayModeBar: !printing(),
      displaylogo: false,
      modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d"]],
      doubleClick: "autosize",
    },
  );
}

function offerMap() {
  addOptions(
    byId("map-route"),
    DATA.routes.map((_, route) => routeName(route)),
  );
  byId("map-route").onchange = drawMap;
  keepDrawn(drawMap);
}
