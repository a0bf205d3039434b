// Each cost part's change from the first side.

keepDrawn(() => {
  const others = DATA.sides.slice(1),
    colours = [BLUE, ORANGE, GREEN, RED, SOFT],
    shapes = ["", "/", ".", "x"];
  const changes = others.map((_, at) =>
    DATA.parts.map(({ values }) => Math.round(values[at + 1]) - Math.round(values[0])),
  );
  const reach = 1.3 * Math.max(1, ...changes.flat().map(Math.abs));
  const traces = others.map((side, at) => ({
    name: `${side.letter} − A`,
    type: "bar",
    orientation: "h",
    hoverinfo: "skip",
    textposition: "outside",
    cliponaxis: false,
    x: changes[at],
    y: DATA.parts.map((part) => part.label),
    text: changes[at].map((change) => (change ? `${change > 0 ? "+" : ""}${whole(change)}` : "")),
    marker: {
      color: colours[at % colours.length],
      pattern: { shape: shapes[at % shapes.length], fillmode: "overlay" },
    },
  }));
  plot(byId("moved-chart"), traces, {
    height: 80 + DATA.parts.length * (14 + 16 * others.length),
    margin: { l: 136, r: 20, t: 30, b: 40 },
    xaxis: {
      range: [-reach, reach],
      zeroline: true,
      zerolinecolor: SOFT,
      tickvals: [-reach / 2, reach / 2],
      ticktext: ["← cheaper than A", "dearer than A →"],
      showgrid: false,
    },
    yaxis: { autorange: "reversed", showgrid: false },
  });
});
