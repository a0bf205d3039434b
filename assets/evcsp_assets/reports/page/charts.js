// What every page's charts share: colours, text, and drawing again for a new width or for paper.

const DATA = JSON.parse(document.getElementById("data").textContent);
// From the palettes of Okabe and Ito, and of Paul Tol, which stay apart under colour blindness.
const BLUE = "#0072b2",
  ORANGE = "#e69f00",
  RED = "#d55e00",
  GREEN = "#009e73",
  YELLOW = "#ffe14d";
const ROUTE_COLOURS = ["#77aadd", "#ee8866", "#44bb99", "#ffaabb", "#99ddff", "#bbcc33", "#b39ddb", "#d8c39a"];
const INK = "#1c2733",
  SOFT = "#566472",
  GREY = "#aab4be",
  GRID = "#e8edf1";
const FONT = { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK };
const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "reset" };

const byId = (id) => document.getElementById(id);
const whole = (value) => Math.round(value).toLocaleString("en-US");
const printing = () => document.body.classList.contains("printing");

/** Plotly reads a subset of HTML in all its text, so a user's names pass through here. */
const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** Children that are strings become text nodes, never markup. */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function addOptions(select, labels) {
  labels.forEach((label, position) => select.add(new Option(label, position)));
}

function clock(seconds) {
  const minutes = Math.floor(seconds / 60),
    size = Math.abs(minutes);
  return `${minutes < 0 ? "−" : ""}${Math.floor(size / 60)}:${String(size % 60).padStart(2, "0")}`;
}

/** An axis in seconds of the service day, with as many round times as fit. */
function clockAxis([from, to], width) {
  const step =
    60 * ([1, 2, 5, 10, 15, 30, 60, 120, 180, 360].find((min) => (min * 60 * width) / (to - from) > 52) ?? 720);
  const tickvals = [];
  for (let time = Math.ceil(from / step) * step; time <= to; time += step) tickvals.push(time);
  return { range: [from, to], tickvals, ticktext: tickvals.map(clock), tickangle: 0 };
}

function plot(target, traces, { xaxis, yaxis, title, ...layout }, config = {}) {
  const axis = { gridcolor: GRID, zeroline: false, fixedrange: true, ticklabelstandoff: 5 };
  const titled = title && {
    title: {
      text: title,
      font: { size: 13, weight: 600 },
      x: 0,
      xref: "container",
      y: 1,
      yanchor: "top",
      pad: { t: 6 },
    },
  };
  Plotly.react(
    target,
    traces,
    {
      width: target.clientWidth,
      height: 320,
      font: FONT,
      margin: { l: 56, r: 20, t: title ? 52 : 30, b: 34 },
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
      hoverlabel: { bgcolor: INK, bordercolor: INK, font: { ...FONT, color: "#fff" } },
      xaxis: { ...axis, ...xaxis },
      yaxis: { ...axis, tickformat: ",~f", ...yaxis },
      ...titled,
      ...layout,
    },
    { ...CONFIG, ...config },
  );
}

/** Lines of [x, y] points as one trace. */
function joined(lines) {
  const along = (axis) => lines.flatMap((line) => [...line.map((point) => point[axis]), null]);
  return { x: along(0), y: along(1), mode: "lines" };
}

/** The same as one SVG path, which draws much faster than a trace but has no hover. */
function pathOf(lines) {
  const point = ([x, y]) => `${x.toFixed(1)},${y.toFixed(2)}`;
  return lines.map((line) => `M${line.map(point).join("L")}`).join("");
}

/** Listens once, however often the chart is drawn. */
function listen(target, event, handler) {
  target.removeAllListeners(event);
  target.on(event, handler);
}

const drawings = [];

function keepDrawn(draw) {
  drawings.push(draw);
}

/** One chart at a time from the top, so that a big plan can be read and scrolled while the rest is drawn. */
async function drawInTurn() {
  for (const draw of drawings) {
    await new Promise((resume) => setTimeout(resume));
    draw();
  }
  document.body.dataset.drawn = Math.round(performance.now());
}

function drawAll() {
  drawings.forEach((draw) => draw());
}

let drawnWidth = document.body.clientWidth,
  resizing;
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(() => {
    if (document.body.clientWidth !== drawnWidth) drawAll();
    drawnWidth = document.body.clientWidth;
  }, 150);
});
addEventListener("beforeprint", () => {
  if (document.body.classList.contains("cards-only")) return;
  document.body.classList.add("printing");
  drawAll();
});
addEventListener("afterprint", () => {
  const redraw = printing();
  document.body.classList.remove("printing", "cards-only");
  if (redraw) drawAll();
});
