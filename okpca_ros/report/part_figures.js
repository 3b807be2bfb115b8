// The charts of a vehicle's parts: an indicator in its band, the motors' shares and the spectrum.

function quantile(values, rows, share) {
  const known = values ? rows.map((row) => values[row]).filter(Number.isFinite) : [];
  return known.sort((a, b) => a - b)[Math.round(share * (known.length - 1))];
}

// One closed shape for each unbroken stretch. Where only a rise is bad, it reaches down to `floor`.
function bandTrace(times, rows, low, high, floor) {
  const [x, y] = [[], []];
  let run = [];
  for (const row of [...rows, -1]) {
    if (Number.isFinite(high[row])) run.push(row);
    else if (run.length) {
      const back = [...run].reverse();
      x.push(...[...run, ...back].map((each) => times[each]), null);
      y.push(...run.map((each) => high[each]), ...back.map((each) => (Number.isFinite(low?.[each]) ? low[each] : floor)), null);
      run = [];
    }
  }
  return { x, y, mode: "none", fill: "toself", fillcolor: colour("band"), hoverinfo: "skip" };
}

function indicatorFigure(flight, range, place) {
  const { planes, usual } = flight.indicators[place];
  const [values, medians, low, high] = planes.map(flight.series);
  const rows = visibleRows(flight.times, [values, medians, high].filter(Boolean), range);
  // A manoeuvre widens the band and scatters single values, so their extremes do not set the scale,
  // except where an alarm starts.
  const onsets = rows.filter((row) => flight.alarms.some(({ start }) => Math.abs(flight.times[row] - start) < 1));
  const yRange = padded([
    usual, quantile(medians, rows, 0), quantile(medians, rows, 1),
    quantile(values, rows, 0.02), quantile(values, rows, 0.98),
    quantile(values, onsets, 0), quantile(values, onsets, 1),
    quantile(low, rows, 0.3), quantile(high, rows, 0.7),
  ]);
  const data = [line(flight, rows, values, "value", "raw")];
  if (medians) data.push(line(flight, rows, medians, "median", "measured", { line: { color: colour("measured"), width: 2 } }));
  if (high) data.unshift(bandTrace(flight.times, rows, low, high, yRange[0]));
  const shapes = [across(usual, usual, { line: { color: colour("healthy"), width: 1, dash: "dot" } })];
  return { data, layout: timeLayout(flight, range, { yaxis: axis({ range: yRange }), shapes }) };
}

function motorFigure({ motors }) {
  const x = motors.map(({ part }) => asText(part));
  const shares = {
    type: "bar", x, y: motors.map(({ share }) => share), width: 0.6,
    marker: { color: motors.map(({ faulty }) => colour(faulty ? "over" : "healthy")) },
    texttemplate: "%{y:+.1f} %", textposition: "outside", cliponaxis: false, hoverinfo: "skip",
  };
  const limits = {
    x, y: motors.map(({ limit }) => limit), mode: "markers", hovertemplate: "limit %{y:.1f} %<extra></extra>",
    marker: { symbol: "line-ew", size: 22, line: { color: colour("measured"), width: 2 } },
  };
  const [least, most] = padded([0, ...shares.y, ...limits.y]);
  const spare = 0.1 * (most - least); // for the labels
  const yaxis = axis({ range: [least - spare, most + spare], ticksuffix: " %", zeroline: true, zerolinecolor: colour("faint") });
  const xaxis = axis({ type: "category", showgrid: false, nticks: 0, automargin: true });
  return { data: [shares, limits], layout: frame({ xaxis, yaxis }) };
}

function spectrumFigure({ spectra }) {
  const looks = { healthy: ["healthy", "training"], rest: ["measured", "outside an alarm"], alarm: ["over", "in the alarm"] };
  const data = Object.entries(looks).filter(([key]) => spectra[key]).map(([key, [style, name]]) => ({
    x: spectra[key][0], y: spectra[key][1], name, mode: "lines",
    line: { color: colour(style), width: 2, dash: key === "healthy" ? "dot" : "solid" },
    hovertemplate: `${name} %{y:.2~g}<extra></extra>`,
  }));
  const xaxis = axis({ ticksuffix: " Hz", rangemode: "tozero", hoverformat: ".0f" });
  return { data, layout: frame({ hovermode: "x unified", xaxis, yaxis: axis({ type: "log", dtick: 1, exponentformat: "power" }) }) };
}
