// What each chart shows, as Plotly's traces and layout. Nothing here changes the page.

const COLUMNS = 700; // of a chart; where more samples crowd into one, its extremes stand for them
const PATH_POINTS = 3000;
const LARGEST_LINEAR_SCORE = 8;
const NEAR_LIMIT = 0.75;
const MARGIN = { l: 58, r: 12, t: 4, b: 22 };
const rootStyle = getComputedStyle(document.documentElement);

function colour(name) {
  const text = rootStyle.getPropertyValue(`--${name}`).trim();
  const [r, g, b, a = 255] = text.match(/\w\w/g).map((pair) => parseInt(pair, 16));
  return `rgba(${r},${g},${b},${(a / 255).toFixed(2)})`;
}

function firstAtOrAfter(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

// The rows to draw: in each column the extremes of every series, and the breaks in the line.
function visibleRows(times, series, [from, to]) {
  const first = Math.max(firstAtOrAfter(times, from) - 1, 0);
  const stop = Math.min(firstAtOrAfter(times, to) + 1, times.length);
  const stride = Math.ceil((stop - first) / COLUMNS);
  const rows = new Set();
  for (let start = first; start < stop; start += stride) {
    for (const values of series) {
      let [lowest, highest] = [start, start];
      for (let row = start; row < Math.min(start + stride, stop); row++) {
        if (Number.isNaN(values[row])) rows.add(row);
        else {
          if (!(values[row] >= values[lowest])) lowest = row;
          if (!(values[row] <= values[highest])) highest = row;
        }
      }
      rows.add(lowest).add(highest);
    }
  }
  return [...rows].sort((a, b) => a - b);
}

function line(flight, rows, values, name, style, more = {}) {
  return {
    x: rows.map((row) => flight.times[row]),
    y: rows.map((row) => (Number.isNaN(values[row]) ? null : values[row])),
    name,
    mode: rows.length < 80 ? "lines+markers" : "lines",
    line: { color: colour(style), width: 1.3 },
    marker: { size: 4 },
    hovertemplate: `${name} %{y:.5~g}<extra></extra>`,
    ...more,
  };
}

function axis(more) {
  return { type: "linear", gridcolor: colour("rule"), zeroline: false, fixedrange: true, nticks: 5, ...more };
}

function padded(values) {
  const known = values.filter(Number.isFinite);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const margin = 0.12 * (high - low) || 1;
  return [low - margin, high + margin];
}

function frame(more) {
  const font = { family: "system-ui, sans-serif", size: 11, color: colour("faint") };
  return { margin: { ...MARGIN, pad: 3 }, font, showlegend: false, hoverlabel: { bgcolor: "#fff" }, ...more };
}

function stretch(x0, x1, style) {
  const look = { fillcolor: colour(style), line: { width: 0 }, layer: "below" };
  return { type: "rect", yref: "paper", y0: 0, y1: 1, x0, x1, ...look };
}

function upright(x, look) {
  return { type: "line", yref: "paper", y0: 0, y1: 1, x0: x, x1: x, line: look };
}

function across(y0, y1, look) {
  return { type: y0 === y1 ? "line" : "rect", xref: "paper", x0: 0, x1: 1, y0, y1, ...look };
}

function limitLine() {
  return across(1, 1, { line: { color: colour("over"), width: 1.5, dash: "dash" } });
}

// Stretches that lie within a pixel of each other become one, since shapes are slow to draw.
function merged(spans, [from, to]) {
  const pixel = (to - from) / COLUMNS;
  const found = [];
  for (const [start, end] of spans.filter(([start, end]) => end >= from && start <= to)) {
    const last = found[found.length - 1];
    if (last && start - last[1] < 2 * pixel) last[1] = end;
    else found.push([start, Math.max(end, start + pixel)]);
  }
  return found;
}

function timeLayout(flight, range, more) {
  const unjudged = (bad) => flight.unjudged.filter(([, , cause]) => (cause === "bad_data") === bad);
  const alarms = merged(flight.alarms.map((alarm) => [alarm.start, alarm.end]), range);
  const shapes = [
    ...alarms.map(([start, end]) => stretch(start, end, "in-alarm")),
    ...merged(unjudged(false), range).map(([start, end]) => stretch(start, end, "idle")),
    ...merged(unjudged(true), range).map(([start, end]) => stretch(start, end, "bad")),
    ...merged(flight.unfamiliar, range).map(([start, end]) => ({
      ...stretch(start, end, "unfamiliar"), y0: 0.95, layer: "above",
    })),
    ...(more.shapes || []),
  ];
  if (flight.faultStart !== null) shapes.push(upright(flight.faultStart, { width: 2, dash: "dot" }));
  const time = { range: [...range], fixedrange: false, nticks: innerWidth < 600 ? 5 : 12, ticksuffix: " s" };
  const xaxis = axis({ ...time, hoverformat: ".1f", exponentformat: "none", showspikes: false });
  return frame({ hovermode: "x unified", dragmode: "zoom", xaxis, ...more, shapes });
}

// Each unfamiliar stretch gets its reason, where there is room.
function reasonLabels(flight, [from, to]) {
  const font = { color: colour("unfamiliar"), size: 11 };
  const look = { yref: "paper", y: 0.95, yanchor: "top", showarrow: false, font };
  const labels = [];
  let free = from;
  for (const [start, end, reason] of flight.unfamiliar) {
    const x = Math.max(start, from);
    if (end < from || x > to || x < free) continue;
    const room = ((to - from) * 6.5 * reason.length) / Math.min(innerWidth - 110, 1100);
    if (x + room > to && x - room < free) continue;
    labels.push({ ...look, x: x + room > to ? Math.min(end, to) : x, text: reason, xanchor: x + room > to ? "right" : "left" });
    free = x + room;
  }
  return labels;
}

function scoreFigure(flight, range) {
  const rows = visibleRows(flight.times, [flight.scores], range);
  const peak = Math.max(1, ...rows.map((row) => flight.scores[row] || 0));
  const scale =
    peak > LARGEST_LINEAR_SCORE
      ? { type: "log", range: [-1, Math.log10(1.5 * peak)], dtick: Math.ceil(Math.log10(peak) / 4) }
      : { type: "linear", range: [0, 1.25 * peak] };
  return {
    data: [line(flight, rows, flight.scores, "score", "measured")],
    layout: timeLayout(flight, range, {
      yaxis: axis(scale), shapes: [limitLine()], annotations: reasonLabels(flight, range),
    }),
  };
}

function channelFigure(flight, range, channel) {
  const [values, expected] = [flight.values[channel], flight.expected[channel]].map(flight.series);
  if (!expected) {
    const rows = visibleRows(flight.times, [values], range);
    const look = { fillcolor: colour("band"), line: { width: 0 }, layer: "below" };
    const shapes = [across(...flight.bands[channel], look)];
    return {
      data: [line(flight, rows, values, "measured", "measured")],
      layout: timeLayout(flight, range, { yaxis: axis(), shapes }),
    };
  }
  const difference = values.map((value, row) => value - expected[row]);
  const rows = visibleRows(flight.times, [values, difference], range);
  const under = { domain: [0, 0.3], nticks: 3, zeroline: true, zerolinecolor: colour("faint") };
  const layout = timeLayout(flight, range, {
    yaxis: axis({ domain: [0.38, 1] }),
    yaxis2: axis({ ...under, rangemode: "tozero" }),
    hoversubplots: "axis",
  });
  layout.xaxis.anchor = "y2";
  return {
    data: [
      line(flight, rows, expected, "expected", "expected"),
      line(flight, rows, values, "measured", "measured"),
      line(flight, rows, difference, "difference", "difference", { yaxis: "y2" }),
    ],
    layout,
  };
}

function pathFigure(flight, [from, to]) {
  const { times, scores, path: [east, north] } = flight;
  const lines = ["idle", "healthy", "near", "over"].map((style) => ({
    x: [], y: [], customdata: [], mode: "lines", line: { color: colour(style), width: 2.5 },
    hovertemplate: "%{customdata:.1f} s<extra></extra>",
  }));
  const [first, stop] = [firstAtOrAfter(times, from), firstAtOrAfter(times, to)];
  let before = null;
  for (let row = 0, next; row < times.length - 1; row = next) {
    const inside = row >= first && row < stop;
    next = row + Math.ceil((inside ? stop - first : times.length) / PATH_POINTS);
    next = Math.min(next, row < first ? first : Infinity, times.length - 1);
    const worst = Math.max(...scores.subarray(row, next + 1));
    const trace = lines[!inside ? 0 : worst > 1 ? 3 : worst > NEAR_LIMIT ? 2 : 1];
    for (const point of Number.isNaN(worst) ? [] : trace === before ? [next] : [-1, row, next]) {
      trace.x.push(east[point] ?? null);
      trace.y.push(north[point] ?? null);
      trace.customdata.push(times[point] ?? null);
    }
    before = Number.isNaN(worst) ? null : trace;
  }
  const marker = { size: 10, color: "#fff", line: { color: "#000", width: 1.5 } };
  const metres = { fixedrange: false, nticks: 10, ticksuffix: " m" };
  return {
    data: [...lines, { x: [0], y: [0], mode: "markers", marker, hoverinfo: "skip" }],
    layout: frame({ xaxis: axis(metres), yaxis: axis({ ...metres, scaleanchor: "x" }) }),
  };
}

// Plotly reads tags in a text, and a recording's name may hold any.
function asText(name) {
  return name.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
}

function trendFigure(fleet, place, range) {
  const { flights, quartiles, states, band: [low, high], usual } = fleet.trends[place];
  const styles = { ok: "healthy", fault: "over", false: "over", marginal: "near", missed: "measured" };
  const dots = {
    x: flights.map((flight) => flight + 1),
    y: quartiles.map(([, median]) => median),
    error_y: {
      array: quartiles.map(([, median, high]) => high - median),
      arrayminus: quartiles.map(([low, median]) => median - low),
      color: "#8a93a0", thickness: 1.5, width: 0,
    },
    text: flights.map((flight) => asText(fleet.names[flight])),
    mode: "markers",
    marker: { size: 8, color: states.map((state) => colour(styles[state] ?? "faint")) },
    hovertemplate: "%{text}<br>%{y:.3~g}<extra></extra>",
  };
  const yaxis = axis(fleet.predicted ? { zeroline: true, zerolinecolor: colour("faint"), rangemode: "tozero" } : {});
  const shapes = [];
  if (high !== null) {
    // With the limit in view, small differences between sound flights look small.
    yaxis.range = padded([...quartiles.flat(), low ?? usual, high]);
    yaxis.zeroline = false;
    shapes.push(across(low ?? yaxis.range[0], high, { fillcolor: colour("band"), line: { width: 0 }, layer: "below" }));
  }
  const dtick = Math.ceil((range[1] - range[0]) / 10);
  const xaxis = axis({ range: [...range], fixedrange: false, showgrid: false, tick0: 0, dtick });
  return { data: [dots], layout: frame({ hovermode: "closest", xaxis, yaxis, shapes }) };
}
