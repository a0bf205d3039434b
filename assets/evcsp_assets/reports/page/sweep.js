// Cost and fleet of each run, on shared rows. A partial plan is hatched, since its cost leaves trips out.

keepDrawn(() => {
  const runs = DATA.runs,
    y = runs.map((_, at) => at);
  const pattern = { shape: runs.map((run) => (run.complete ? "" : "/")) };
  const bars = (name, key, color, more) => ({
    name,
    y,
    x: runs.map((run) => run[key]),
    type: "bar",
    orientation: "h",
    marker: { color, pattern },
    hovertemplate: `${name}: %{x:,.0f}<extra></extra>`,
    textposition: "outside",
    cliponaxis: false,
    ...more,
  });
  const labelled = (key) => ({ text: runs.map((run) => whole(run[key]) + (run.complete ? "" : " (partial)")) });
  const withCrew = runs.some((run) => run.crew_cost);
  const axis = (key, text, domain) => ({
    domain,
    title: { text },
    range: [0, 1.3 * Math.max(1, ...runs.map((run) => run[key]))],
    fixedrange: true,
    showticklabels: false,
    showgrid: false,
    zeroline: false,
  });
  plot(
    byId("sweep-chart"),
    [
      bars("Cost of buses", "vehicle_cost", BLUE, withCrew ? {} : labelled("total_cost")),
      ...(withCrew ? [bars("Cost of drivers", "crew_cost", ORANGE, labelled("total_cost"))] : []),
      bars("Buses needed", "vehicles", SOFT, { ...labelled("vehicles"), xaxis: "x2" }),
    ],
    {
      height: 80 + 28 * runs.length,
      barmode: "stack",
      xaxis: axis("total_cost", "Cost of the day", [0, 0.62]),
      xaxis2: axis("vehicles", "Buses", [0.68, 1]),
      yaxis: {
        range: [runs.length - 0.5, -0.5],
        tickvals: y,
        ticktext: runs.map((run) => plain(run.label)),
        automargin: true,
        showgrid: false,
      },
    },
  );
});
