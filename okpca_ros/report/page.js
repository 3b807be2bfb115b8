// Draws the charts, nearest first, and keeps those of one group on the same stretch.

const CONFIG = { displayModeBar: false, responsive: true, doubleClick: false, showTips: false };
const REACH = 1500; // pixels beyond the window within which charts are drawn
const AROUND_ALARM = 15; // s
const BETWEEN_FLIGHTS = 60; // s
const NARROWEST = 0.5; // s, or flights
const stale = new Set();
let drawing = false;

function distance(chart) {
  const box = chart.element.getBoundingClientRect();
  if (chart.element.closest("details:not([open])")) return Infinity;
  return box.width ? Math.max(box.top - innerHeight, -box.bottom, 0) : Infinity;
}

function draw(chart) {
  stale.delete(chart);
  const { data, layout } = chart.figure();
  const isNew = !chart.element.data;
  Plotly.react(chart.element, data, layout, CONFIG);
  if (isNew) chart.listen(chart.element);
}

// One chart at a time, so that the page answers in between.
async function drawStale() {
  if (drawing) return;
  drawing = true;
  document.body.setAttribute("aria-busy", "true");
  try {
    while (stale.size) {
      await new Promise((resume) => setTimeout(resume));
      const [[away, chart] = [Infinity]] = [...stale]
        .map((each) => [distance(each), each])
        .sort((a, b) => a[0] - b[0]);
      if (away > REACH) break;
      draw(chart);
    }
  } finally {
    drawing = false;
    document.body.setAttribute("aria-busy", "false");
  }
}

class Group {
  constructor(whole) {
    this.whole = this.range = whole;
    this.charts = [];
  }

  add(element, figure, listen) {
    const chart = { element, figure: () => figure(this.range), listen };
    this.charts.push(chart);
    stale.add(chart);
  }

  addLinked(element, figure, onClick, listen = () => {}) {
    this.add(element, figure, () => {
      element.on("plotly_relayout", (change) => {
        if (change["xaxis.autorange"]) this.show(this.whole);
        else if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) {
          this.show(element.layout.xaxis.range);
        }
      });
      element.on("plotly_doubleclick", () => this.show(this.whole));
      element.on("plotly_click", ({ points }) => onClick(points[0]));
      listen(element);
    });
  }

  show([from, to]) {
    const [least, most] = this.whole;
    const width = Math.min(Math.max(to - from, NARROWEST), most - least);
    const start = Math.min(Math.max((from + to - width) / 2, least), most - width);
    this.range = [start, start + width];
    this.charts.forEach((chart) => stale.add(chart));
    drawStale();
  }
}

function unpack(text, Kind = Float32Array) {
  const raw = atob(text);
  const bytes = new Uint8Array(raw.length);
  for (let place = 0; place < raw.length; place++) bytes[place] = raw.charCodeAt(place);
  return new Kind(bytes.buffer);
}

function dataOf(section) {
  return JSON.parse(section.querySelector("script").textContent);
}

function readFlight(section) {
  const flight = dataOf(section);
  flight.times = unpack(flight.times, Float64Array);
  flight.scores = unpack(flight.scores);
  flight.path = flight.path.map((text) => unpack(text));
  const unpacked = new Map(); // Most channels are never looked at.
  flight.series = (text) => text && (unpacked.get(text) ?? unpacked.set(text, unpack(text)).get(text));
  return flight;
}

// A line under the pointer in every chart of the flight, whose margins are all the same.
function shareCursor(section, element) {
  element.appendChild(document.createElement("div")).className = "cursor";
  element.addEventListener("mousemove", (event) => {
    const left = event.clientX - element.getBoundingClientRect().left;
    section.style.setProperty("--cursor", left > MARGIN.l ? `${left}px` : "");
  });
  element.addEventListener("mouseleave", () => section.style.removeProperty("--cursor"));
}

// A log may hold many minutes on the ground. Then show the flight with the alarm, or the longest.
function openingRange({ times, seconds }, alarm) {
  const flights = [];
  for (const time of times) {
    const last = flights[flights.length - 1];
    if (last && time - last[1] < BETWEEN_FLIGHTS) last[1] = time;
    else flights.push([time, time]);
  }
  const length = ([from, to]) => to - from;
  const flown = flights.reduce((sum, each) => sum + length(each), 0);
  if (flown < AROUND_ALARM || flown > 0.6 * seconds) return [0, seconds];
  const [from, to] =
    flights.find(([, end]) => alarm && end >= alarm.start) ?? flights.sort((a, b) => length(b) - length(a))[0];
  return [from - 0.05 * (to - from) - 1, to + 0.05 * (to - from) + 1];
}

function openFlight(section) {
  const flight = readFlight(section);
  const group = new Group([0, flight.seconds]);
  const all = (selector) => [...section.querySelectorAll(selector)];
  const figures = all("[data-channel]");

  function putSuspectsFirst(number) {
    const suspects = flight.alarms[number].suspects;
    figures.forEach((figure) => {
      const rank = suspects.indexOf(Number(figure.dataset.channel));
      figure.classList.toggle("minor", rank < 0);
      figure.style.order = rank < 0 ? 0 : rank - suspects.length;
      const label = `suspect ${rank + 1}` + (flight.alarms.length > 1 ? ` of alarm ${number + 1}` : "");
      figure.querySelector(".rank").textContent = rank < 0 ? "" : label;
    });
  }

  function goTo(range) {
    group.show(range);
    const box = section.querySelector(".graph").getBoundingClientRect();
    if (box.bottom > innerHeight - 200) scrollBy(0, box.bottom - innerHeight / 2);
  }

  function goToAlarm(number) {
    const { start } = flight.alarms[number];
    const row = firstAtOrAfter(flight.times, start - 0.001);
    const pace = Math.min(start - (flight.times[row - 1] ?? start), 30); // long for whole trajectories
    const around = Math.max(Math.min(AROUND_ALARM, flight.seconds / 6), 4 * pace);
    all(".alarm").forEach((button, place) => {
      if (place === number) button.setAttribute("aria-current", "true");
      else button.removeAttribute("aria-current");
    });
    putSuspectsFirst(number);
    goTo([start - around, start + around]);
  }

  function onScoreClick({ x }) {
    const slack = (group.range[1] - group.range[0]) / 200;
    const number = flight.alarms.findIndex(({ start, end }) => start - slack <= x && x <= end + slack);
    if (number >= 0 && slack > AROUND_ALARM / 1000) goToAlarm(number);
  }

  const cursor = (element) => shareCursor(section, element);
  group.addLinked(all(".score")[0], (range) => scoreFigure(flight, range), onScoreClick, cursor);
  for (const figure of all("[data-channel], [data-indicator]")) {
    const { channel, indicator } = figure.dataset;
    const drawn = (range) => (channel ? channelFigure(flight, range, channel) : indicatorFigure(flight, range, indicator));
    group.addLinked(figure.querySelector(".graph"), drawn, () => {}, cursor);
  }
  const still = new Group(group.whole);
  for (const element of all(".motors")) still.add(element, () => motorFigure(flight), () => {});
  for (const element of all(".spectrum")) still.add(element, () => spectrumFigure(flight), () => {});
  for (const element of all(".path")) {
    group.add(element, (range) => pathFigure(flight, range), () => {
      element.on("plotly_doubleclick", () => group.show(group.range));
    });
  }
  const main = Number(section.querySelector(".alarms")?.dataset.main ?? -1);
  if (main >= 0) putSuspectsFirst(main);
  group.show(openingRange(flight, flight.alarms[main]));

  section.addEventListener("click", (event) => {
    const asked = event.target.closest("button")?.dataset ?? {};
    const [from, to] = group.range;
    const [middle, width] = [(from + to) / 2, to - from];
    if (asked.alarm) goToAlarm(Number(asked.alarm));
    if (asked.move) group.show([from + asked.move * width, to + asked.move * width]);
    if (asked.zoom) group.show([middle - (asked.zoom * width) / 2, middle + (asked.zoom * width) / 2]);
    if ("whole" in asked) group.show(group.whole);
    if ("unfold" in asked) {
      section.querySelector(".channels").classList.remove("folded");
      event.target.remove();
      drawStale();
    }
    if (asked.from) {
      const margin = Math.max(2, (asked.to - asked.from) / 2);
      goTo([asked.from - margin, Number(asked.to) + margin]);
    }
  });
}

function openFleet(section) {
  const fleet = dataOf(section);
  const group = new Group([0.5, fleet.names.length + 0.5]);
  const open = ({ x }) => (location.hash = `flight-${fleet.ranks[x - 1]}`);
  section.querySelectorAll(".trends .graph").forEach((element, place) => {
    group.addLinked(element, (range) => trendFigure(fleet, place, range), open);
  });
}

const unopened = new Set(document.querySelectorAll(".charts"));

function openWhatShows() {
  for (const charts of [...unopened].filter((each) => each.offsetParent)) {
    unopened.delete(charts);
    const section = charts.parentElement;
    (section.matches(".fleet") ? openFleet : openFlight)(section);
  }
  drawStale();
}

document.body.setAttribute("aria-busy", "false");
addEventListener("hashchange", openWhatShows);
addEventListener("load", openWhatShows); // Only now is the flight that the address names shown.
addEventListener("scroll", drawStale, { passive: true });
addEventListener("resize", drawStale);
addEventListener("toggle", drawStale, true);
addEventListener("beforeprint", () => [...stale].filter((chart) => distance(chart) < Infinity).forEach(draw));
openWhatShows();
