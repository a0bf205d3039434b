// The newest simulation's lateness, by the hour of departure.

function drawDelays() {
  const hoursOf = DATA.delays.map(([start]) => start);
  for (const [id, title, column, color, format] of [
    ["late-chart", "Trips that leave late", 1, BLUE, ".1~%"],
    ["delay-cost-chart", "Delay cost", 2, RED, ",.0f"],
  ]) {
    const target = byId(id);
    const bars = {
      type: "bar",
      x: hoursOf.map((start) => start + 1800),
      y: DATA.delays.map((hour) => hour[column]),
      width: 3200,
      customdata: hoursOf.map((start) => `${clock(start)}–${clock(start + 3600)}`),
      marker: { color },
      hovertemplate: `%{customdata}: %{y:${format}}<extra></extra>`,
    };
    plot(target, [bars], {
      title,
      height: 240,
      showlegend: false,
      margin: { l: 56, r: 20, t: 34, b: 34 },
      xaxis: clockAxis(DAY, target.clientWidth - 76),
      yaxis: { rangemode: "tozero", ...(column === 1 && { tickformat: format }) },
    });
  }
}
