// A Gantt chart. A row is {name, bars, marks}, and a bar is {start, end, look, label, details()}.
// Rows come in bands, each a plot of its own that is drawn when it scrolls into view and is never cut by a page's end.
// All the bars of one look are a single path, since thousands of separate shapes would be slow.

const ROW_PX = 20,
  BAND_ROWS = 16,
  AXIS_PX = 24,
  LEFT_PX = 56,
  RIGHT_PX = 20,
  LETTER_PX = 6;
const PALE = 0.25,
  MARK = { height: 0.92, colour: "rgba(0,0,0,0)", edge: INK, edgeWidth: 2 };

function corners({ start, end, row }, height) {
  const top = row - height / 2,
    bottom = row + height / 2;
  return [
    [start, top],
    [end, top],
    [end, bottom],
    [start, bottom],
    [start, top],
  ];
}

function barShape(spans, { height, colour, edge, edgeWidth = 0.6 }, opacity) {
  return {
    type: "path",
    layer: "between",
    opacity,
    fillcolor: colour,
    fillrule: "nonzero",
    line: { color: edge, width: edge ? edgeWidth : 0 },
    path: pathOf(spans.map((span) => corners(span, height))),
  };
}

/** Only a trace can have a pattern. */
function hatchedTrace(spans, { height, colour, edge }, opacity) {
  return {
    ...joined(spans.map((span) => corners(span, height))),
    opacity,
    fill: "toself",
    line: { color: edge, width: 0.6, simplify: false },
    fillpattern: { shape: "/", size: 5, solidity: 0.25, fgcolor: INK, bgcolor: colour, fgopacity: 1 },
  };
}

function ganttParts(rows, range, pxPerSecond, faded) {
  const groups = [new Map(), new Map()],
    labels = { x: [], y: [], text: [] },
    marks = [];
  rows.forEach((row, at) => {
    for (const bar of row.bars) {
      const start = Math.max(bar.start, range[0]),
        end = Math.min(bar.end, range[1]);
      if (start > end) continue;
      const pale = faded(row, bar),
        group = groups[pale ? 0 : 1];
      if (!group.has(bar.look)) group.set(bar.look, []);
      group.get(bar.look).push({ start, end, row: at });
      if (bar.label && !pale && (end - start) * pxPerSecond > bar.label.length * LETTER_PX + 2) {
        labels.x.push((start + end) / 2);
        labels.y.push(at);
        labels.text.push(plain(bar.label));
      }
    }
    marks.push(...row.marks.map(({ start, end }) => ({ start, end, row: at })));
  });
  const traces = [],
    shapes = [];
  groups.forEach((group, strong) =>
    group.forEach((spans, look) => {
      if (look.hatched) traces.push(hatchedTrace(spans, look, strong ? 1 : PALE));
      else shapes.push(barShape(spans, look, strong ? 1 : PALE));
    }),
  );
  if (marks.length) shapes.push({ ...barShape(marks, MARK, 1), layer: "above", name: "marks" });
  return { shapes, traces: [...traces, { ...labels, mode: "text", textfont: { size: 10, color: INK } }] };
}

function drawBand(target, rows, range, { axis = false, faded = () => false, onZoom, onClick } = {}) {
  const width = target.clientWidth - LEFT_PX - RIGHT_PX,
    top = axis ? AXIS_PX : 0;
  const { traces, shapes } = ganttParts(rows, range, width / (range[1] - range[0]), faded);
  plot(
    target,
    traces,
    {
      shapes,
      height: rows.length * ROW_PX + top,
      margin: { l: LEFT_PX, r: RIGHT_PX, t: top, b: 0 },
      showlegend: false,
      hovermode: false,
      xaxis: {
        ...clockAxis(range, width),
        side: "top",
        showticklabels: axis,
        ticklabelstandoff: 0,
        fixedrange: !onZoom,
      },
      yaxis: {
        range: [rows.length - 0.5, -0.5],
        showgrid: false,
        tickvals: rows.map((_, at) => at),
        ticktext: rows.map((row) => (row.marks.length ? `<b>▸${plain(row.name)}</b>` : plain(row.name))),
        tickfont: { size: 11 },
      },
    },
    { doubleClick: false },
  );
  if (onZoom) listen(target, "plotly_relayout", () => onZoom(target.layout.xaxis.range));

  const pointedAt = ({ clientX, clientY }) => {
    const frame = target.getBoundingClientRect(),
      secondsPerPx = (range[1] - range[0]) / width;
    const row = rows[Math.floor((clientY - frame.top - top) / ROW_PX)];
    const time = range[0] + (clientX - frame.left - LEFT_PX) * secondsPerPx;
    const within = (slack) => row?.bars.find((bar) => bar.start - slack <= time && time <= bar.end + slack);
    return { row, bar: time < range[0] ? undefined : (within(0) ?? within(3 * secondsPerPx)) };
  };
  target.onmousemove = (event) => showTip(event, pointedAt(event).bar?.details());
  target.onmouseleave = (event) => showTip(event);
  target.onclick = (event) => pointedAt(event).row && onClick?.(pointedAt(event).row);
}

function showTip({ clientX, clientY }, lines) {
  const tip = byId("tip");
  tip.hidden = !lines;
  if (!lines) return;
  tip.replaceChildren(...lines.filter(Boolean).map((line) => element("div", {}, line)));
  tip.style.left = `${Math.max(0, Math.min(clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${clientY + tip.offsetHeight + 20 > innerHeight ? clientY - tip.offsetHeight - 10 : clientY + 16}px`;
}

/** Rows also have the `group`, `routes` and `words` that the filters look at. */
class Gantt {
  constructor(root, rows, noun, onChoose) {
    Object.assign(this, { root, rows, noun, onChoose, range: DAY, bands: [], chosen: null });
    this.control = (name) => root.querySelector(`[name=${name}]`);
    this.scroller = root.querySelector(".rows");
    this.groups = [...new Set(rows.map((row) => row.group))].sort();
    addOptions(
      this.control("chosen"),
      rows.map((row) => row.name),
    );
    addOptions(
      this.control("route"),
      DATA.routes.map((_, route) => routeName(route)),
    );
    addOptions(this.control("group"), this.groups);
    this.control("chosen").onchange = ({ target }) => onChoose(rows[target.value] ?? null);
    for (const name of ["route", "group", "find"]) this.control(name).oninput = () => this.filter();
    const moves = { in: [0.25, -0.25], out: [-0.5, 0.5], earlier: [-0.5, -0.5], later: [0.5, 0.5] };
    for (const [name, shifts] of Object.entries(moves)) {
      this.control(name).onclick = () =>
        this.zoom(this.range.map((end, at) => end + shifts[at] * (this.range[1] - this.range[0])));
    }
    this.control("reset").onclick = () => {
      this.range = DAY;
      this.clearFilters();
      onChoose(null);
    };
    this.scroller.onscroll = () => this.drawInView();
    this.arrange();
    keepDrawn(() => this.draw());
  }

  clearFilters() {
    for (const name of ["route", "group", "find"]) this.control(name).value = "";
    this.filter();
  }

  filter() {
    this.arrange();
    this.scroller.scrollTop = 0;
    this.draw();
  }

  arrange() {
    const [route, group, find] = ["route", "group", "find"].map((name) =>
      this.control(name).value.trim().toLowerCase(),
    );
    this.route = route === "" ? null : Number(route);
    this.shown = this.rows.filter(
      (row) =>
        (this.route === null || row.routes.has(this.route)) &&
        (!group || row.group === this.groups[group]) &&
        row.words.includes(find),
    );
    this.bands.forEach(({ target }) => Plotly.purge(target));
    this.bands = [];
    for (let first = 0; first < this.shown.length; first += BAND_ROWS) {
      const rows = this.shown.slice(first, first + BAND_ROWS),
        target = element("div");
      target.style.minHeight = `${rows.length * ROW_PX}px`;
      this.bands.push({ rows, target, first });
    }
    this.root.querySelector(".bands").replaceChildren(...this.bands.map((band) => band.target));
  }

  zoom([from, to]) {
    const span = Math.min(Math.max(to - from, 600), DAY[1] - DAY[0]);
    const start = Math.min(Math.max((from + to - span) / 2, DAY[0]), DAY[1] - span);
    this.range = [start, start + span];
    this.draw();
  }

  /** Outlines the spans that `marksOf(row)` gives, and brings the first of them into view. */
  mark(chosen, marksOf) {
    this.chosen = chosen;
    this.control("chosen").value = chosen ? this.rows.indexOf(chosen) : "";
    this.rows.forEach((row) => (row.marks = marksOf(row)));
    if (this.rows.some((row) => row.marks.length && !this.shown.includes(row))) this.clearFilters();
    const top = this.shown.findIndex((row) => row.marks.length) * ROW_PX,
      { scrollTop, clientHeight } = this.scroller;
    if (top >= 0 && (top < scrollTop || top + ROW_PX + AXIS_PX > scrollTop + clientHeight))
      this.scroller.scrollTop = top - 2 * ROW_PX;
    this.draw();
  }

  draw() {
    this.bands.forEach((band) => (band.stale = true));
    const ruler = this.root.querySelector(".ruler");
    if (!printing()) {
      plot(
        ruler,
        [],
        {
          height: AXIS_PX,
          margin: { l: LEFT_PX, r: RIGHT_PX, t: AXIS_PX - 2, b: 0, autoexpand: false },
          xaxis: {
            ...clockAxis(this.range, ruler.clientWidth - LEFT_PX - RIGHT_PX),
            side: "top",
            ticklabelstandoff: 0,
          },
          yaxis: { visible: false },
        },
        { staticPlot: true },
      );
    }
    this.drawInView();
  }

  drawInView() {
    const { scrollTop, clientHeight } = this.scroller,
      anyMarked = this.rows.some((row) => row.marks.length);
    const first = Math.round(scrollTop / ROW_PX),
      last = Math.min(this.shown.length, first + Math.round((clientHeight - AXIS_PX) / ROW_PX));
    const count = `${this.shown.length < this.rows.length ? `${this.shown.length} of ` : ""}${this.rows.length} ${this.noun}`;
    this.root.querySelector("output").value = last - first < this.shown.length ? `${count}, scroll for more` : count;
    const offRoute = (bar) => this.route !== null && bar.route != null && bar.route !== this.route;
    for (const band of this.bands) {
      const top = band.first * ROW_PX,
        inView = top < scrollTop + clientHeight && top + BAND_ROWS * ROW_PX > scrollTop;
      if (!band.stale || !(inView || printing())) continue;
      band.stale = false;
      drawBand(band.target, band.rows, this.range, {
        axis: printing(),
        faded: (row, bar) => (anyMarked && !row.marks.length) || offRoute(bar),
        onZoom: (range) => setTimeout(() => this.zoom(range)),
        onClick: (row) => this.onChoose(row === this.chosen ? null : row),
      });
    }
  }
}
