// Draws the numbers of charts.py. Positions are metres along the route; only their labels are in mileage.
"use strict";

const byId = (id) => document.getElementById(id);
const { line, legs, modes, blank } = JSON.parse(byId("data").textContent);
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue("--" + name).trim();
const touch = matchMedia("(pointer: coarse)").matches;
const font = { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("ink") };
const pen = Object.assign(document.createElement("canvas").getContext("2d"), { font: `${font.size}px ${font.family}` });
const widthOf = (text) => pen.measureText(text).width;
const TICK = 55; // px between mileages, at least

// ---- Words

// Plotly reads tags and entities in its labels.
const literal = (text) => text.replace(/[&<>]/g, (c) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[c]);
const shortened = (text, most) => ([...text].length > most ? [...text].slice(0, most - 1).join("") + "…" : text);
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const fixed = (value, digits = 0) => (Number(value.toFixed(digits)) + 0).toFixed(digits);
const signed = (value, digits) => (Number(fixed(value, digits)) > 0 ? "+" : "") + fixed(value, digits);

function duration(seconds) {
  const whole = Math.round(seconds), two = (value) => String(Math.floor(value) % 60).padStart(2, "0");
  return (whole < 3600 ? Math.floor(whole / 60) : Math.floor(whole / 3600) + ":" + two(whole / 60)) + ":" + two(whole);
}

function place(position) {
  const [start, , mileage] = line.mileage.findLast(([from]) => from <= position) ?? line.mileage[0];
  return "km " + fixed((mileage + line.direction * (position - start)) / 1000, 2);
}

function showTiles(id, tiles) {
  const element = (tag, ...children) => {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  };
  byId(id).replaceChildren(...tiles.map(([label, value, unit, note]) => {
    const figure = element("dd", element("b", value), " " + unit, element("small", note));
    return Object.assign(element("div", element("dt", label), figure), { className: "tile" });
  }));
}

// ---- Axes

// Each jump in the mileage between two positions, and round mileages where there is room.
function mileageTicks([low, high], pixels) {
  const room = ((high - low) * TICK) / pixels, power = 10 ** Math.floor(Math.log10(room));
  const step = [1, 2, 5, 10].map((times) => times * power).find((apart) => apart >= room);
  const ticks = [], km = (metres) => Number(fixed(metres / 1000, 3));
  const add = (at, text) => {
    const clear = ([other, words]) => (Math.abs(other - at) / room) * TICK > widthOf(words + text) / 2 + 8;
    if (at >= low && at <= high && ticks.every(clear)) ticks.push([at, text]);
  };
  line.mileage.slice(0, -1).forEach(([start, end, mileage], i) => {
    add(end, `${km(mileage + line.direction * (end - start))} = ${km(line.mileage[i + 1][2])}`);
  });
  for (const [start, end, mileage] of line.mileage) {
    const offset = line.direction * mileage - start, digits = Math.max(0, 3 - Math.floor(Math.log10(step)));
    for (let n = Math.ceil((Math.max(low, start) + offset) / step); n * step - offset <= Math.min(high, end); n++) {
      add(n * step - offset, fixed((line.direction * n * step) / 1000, digits));
    }
  }
  ticks.sort(([a], [b]) => a - b);
  return { tickvals: ticks.map(([at]) => at), ticktext: ticks.map(([, text]) => text), tickangle: 0 };
}

// The names that fit above a chart, the last and then the stops first: level if all do, and else upright.
function nameLabels(names, [low, high], pixels) {
  const seen = names.filter(([at]) => at >= low && at <= high).map(([at, name, stop]) => {
    const text = shortened(name, 22), x = ((at - low) / (high - low)) * pixels, width = widthOf(text) + 8;
    const left = Math.max(0, Math.min(x - width / 2, pixels - width));
    return { at, text, stop, x, left, right: left + width };
  });
  const level = seen.every((name, i) => i === 0 || seen[i - 1].right <= name.left), kept = seen.slice(-1);
  for (const name of seen.slice(0, -1).sort((a, b) => b.stop - a.stop)) {
    if (level || kept.every((other) => Math.abs(other.x - name.x) >= 13)) kept.push(name);
  }
  const annotations = kept.map(({ at, text, stop, x, left, right }) => ({
    x: at, y: 1, yref: "paper", yanchor: "bottom", showarrow: false, text: literal(text), xanchor: "center",
    textangle: level ? 0 : -90, xshift: level ? (left + right) / 2 - x : 0, font: { color: colour(stop ? "ink" : "grey") },
  }));
  const shapes = kept.map(({ at }) => ({
    type: "line", x0: at, x1: at, y0: 0, y1: 1, yref: "paper", line: { color: colour("hold"), width: 1, dash: "dot" },
  }));
  return { annotations, shapes, top: level ? 24 : 12 + Math.max(...kept.map(({ text }) => widthOf(text))) };
}

const axis = (text, more) => ({
  title: { text, standoff: 6 }, gridcolor: colour("faint"), linecolor: colour("hold"), showline: true, zeroline: false,
  fixedrange: touch, exponentformat: "none", ...more,
});

const heightOf = (id, top) => top + Number(getComputedStyle(byId(id)).getPropertyValue("--height"));

function draw(id, traces, layout) {
  const hoverlabel = { bgcolor: "#fff", bordercolor: colour("hold"), font, align: "left" };
  const usual = { font, hoverlabel, showlegend: false, dragmode: touch ? false : "zoom", hovermode: "closest" };
  const size = { width: byId(id).clientWidth, height: heightOf(id, layout.margin.t) };
  return Plotly.react(id, traces, { ...usual, ...size, ...layout }, { displayModeBar: false, typesetMath: false });
}

// A chart of speed over mileage. Zooming in finds new ticks and names.
async function drawAlong(id, traces, names, top, more = {}) {
  const chart = byId(id), margin = { l: 46, r: more.right ?? 10, b: 42 };
  const whole = [names[0][0], names.at(-1)[0]];
  const pixels = chart.clientWidth - margin.l - margin.r;
  const { annotations, shapes, top: t } = nameLabels(names, whole, pixels);
  const xaxis = axis("Mileage (km)", { range: [...whole], ...mileageTicks(whole, pixels), ...more.xaxis });
  const yaxis = axis("Speed (km/h)", { range: [0, 1.05 * top], fixedrange: true, ...more.yaxis });
  await draw(id, traces, { ...more.layout, margin: { ...margin, t }, annotations, shapes, xaxis, yaxis });
  chart.removeAllListeners("plotly_relayout");
  chart.on("plotly_relayout", (change) => {
    if ("annotations" in change) return;
    const range = "xaxis.range[0]" in change ? chart.layout.xaxis.range : whole;
    const labels = nameLabels(names, range, pixels), ticks = mileageTicks(range, pixels);
    Plotly.relayout(chart, {
      annotations: labels.annotations, shapes: labels.shapes, "margin.t": labels.top, height: heightOf(id, labels.top),
      "xaxis.range": [...range], "xaxis.tickvals": ticks.tickvals, "xaxis.ticktext": ticks.ticktext,
    });
  });
}

// ---- Traces

const along = (leg, positions) => positions.map((position) => leg.start + position);
const topOf = (leg) => Math.max(...leg.limit.y);
const plannedRun = (leg) => leg.frames[leg.planned].run;
const curve = (x, y, style, more) => ({ x, y, mode: "lines", line: style, hoverinfo: "skip", ...more });
const runLine = (leg, run, style) => curve(along(leg, run.x), run.y, style);

function limitLine(shown) {
  const gap = (leg, i) => (shown[i + 1]?.start > leg.start + leg.length + 1 ? [null] : []);
  const x = shown.flatMap((leg, i) => [...along(leg, leg.limit.x), ...gap(leg, i)]);
  return curve(x, shown.flatMap((leg, i) => [...leg.limit.y, ...gap(leg, i)]), { color: colour("limit"), width: 1.3, shape: "hv" });
}

// A trace for each mode, from pairs of a leg and its run.
function modeLines(runs) {
  const traces = modes.map((mode) => curve([], [], { color: colour(mode), width: 2.6 }, { text: [], hoverinfo: "text" }));
  for (const [leg, run] of runs) {
    const add = (mode, row) => {
      const at = leg.start + run.x[row], gap = row === null;
      traces[mode].x.push(gap ? null : at);
      traces[mode].y.push(gap ? null : run.y[row]);
      traces[mode].text.push(gap ? "" : `<b>${capital(modes[mode])}</b> at ${fixed(run.y[row])} km/h<br>${place(at)}` +
        `<br>${duration(run.time[row])} after the departure time`);
    };
    for (let row = 0; row + 1 < run.x.length; row++) {
      add(run.mode[row], row);
      if (row + 2 === run.x.length || run.mode[row + 1] !== run.mode[row]) {
        add(run.mode[row], row + 1);
        add(run.mode[row], null);
      }
    }
  }
  return traces;
}

// ---- Maps

// A frame's energies, forces and notches, each by speed and position.
async function unpacked(leg, frame) {
  const bytes = Uint8Array.from(atob(frame.maps), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const cells = new Int16Array(await new Response(stream).arrayBuffer());
  for (let i = 1; i < cells.length; i++) cells[i] += cells[i - 1];
  const { x, y } = leg.grid;
  return [frame.unit, 1, 1].map((unit, layer) => y.map((_, row) => x.map((_, column) => {
    const cell = cells[(layer * y.length + row) * x.length + column];
    return cell === blank ? null : cell * unit;
  })));
}

function notchName(load) {
  const name = load > 0 ? "Traction" : load < 0 ? "Brake" : "Coast";
  return Number.isInteger(load) ? name : `${name}, ${fixed(100 * Math.abs(load))} % load`;
}

function notchShade(load) {
  const hex = colour(load > 0 ? "accelerate" : load < 0 ? "brake" : "coast");
  const strength = load ? 0.1 + 0.35 * Math.abs(load) : 0.35;
  return `rgb(${[1, 3, 5].map((i) => Math.round(255 - strength * (255 - parseInt(hex.slice(i, i + 2), 16))))})`;
}

function drawMaps(leg, frame, [energy, force, notch]) {
  const x = along(leg, leg.grid.x), y = leg.grid.y, top = topOf(leg), places = x.map(place);
  const text = y.map((speed, row) => x.map((_, column) => notch[row][column] === null ? "" : [
    `<b>${notchName(leg.loads[notch[row][column]])}</b>, ${force[row][column]} kN`,
    `${places[column]} at ${fixed(speed)} km/h, ${duration(Math.max(frame.left[column], 0))} left`,
    energy[row][column] === null ? "No plan" : `${fixed(energy[row][column], 1)} kWh to go`,
    ...(speed < frame.slowest[column] ? ["Late even all-out"] : []),
  ].join("<br>")));
  const map = { type: "heatmap", x, y, text, hoverinfo: "text", hoverongaps: false };
  const hatch = { shape: "/", size: 7, solidity: 0.12, fgcolor: "rgba(31,41,51,0.45)", bgcolor: "rgba(0,0,0,0)" };
  const outline = along(leg, leg.envelope.x);
  const over = [
    curve(x, frame.slowest, { width: 0 }, { fill: "tozeroy", fillpattern: hatch }),
    curve([...outline, outline.at(-1), outline[0]], [...leg.envelope.y, 2 * top, 2 * top], { width: 0 },
      { fill: "toself", fillcolor: "#fff" }),
    limitLine([leg]),
    runLine(leg, frame.run, { color: "#fff", width: 4.5 }),
    runLine(leg, frame.run, { color: colour("ink"), width: 2 }),
  ];
  const count = leg.loads.length, plain = { showgrid: false };
  const shades = leg.loads.flatMap((load, i) => [[i / count, notchShade(load)], [(i + 1) / count, notchShade(load)]]);
  const costs = ["#ffffd9", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8"].map((shade, i) => [i / 5, shade]);
  const colorbar = { title: { text: "kWh" }, thickness: 10, outlinewidth: 0, xpad: 4, x: 1, ypad: 0 };
  const style = { xaxis: plain, yaxis: plain };
  return Promise.all([
    drawAlong("mode-map", [{ ...map, z: notch, colorscale: shades, zmin: -0.5, zmax: count - 0.5, showscale: false },
      ...over], leg.names, top, style),
    drawAlong("cost-map", [{ ...map, z: energy, colorscale: costs, zsmooth: "best", colorbar }, ...over],
      leg.names, top, { ...style, right: 56 }),
  ]);
}

// ---- Sections

const chosen = { leg: legs[0] };

function showLine() {
  const floor = Math.min(...line.height), rise = Math.max(Math.max(...line.height) - floor, 5);
  const text = line.position.map((at, i) => `${place(at)}<br>${fixed(line.height[i], 1)} m above the first stop`);
  const ground = [
    curve(line.position, line.position.map(() => floor - 0.15 * rise), { width: 0 }, { yaxis: "y2" }),
    curve(line.position, line.height, { color: colour("ink"), width: 1.3 },
      { yaxis: "y2", fill: "tonexty", fillcolor: "rgba(123,135,148,0.2)", text, hoverinfo: "text" }),
  ];
  const traces = [limitLine(legs), ...modeLines(legs.map((leg) => [leg, plannedRun(leg)])), ...ground];
  const yaxis2 = axis("Height (m)", { domain: [0, 0.24], range: [floor - 0.15 * rise, floor + 1.1 * rise], fixedrange: true });
  const more = { layout: { yaxis2 }, xaxis: { anchor: "y2" }, yaxis: { domain: [0.3, 1] } };
  return drawAlong("line-chart", traces, line.names, Math.max(...legs.map(topOf)), more);
}

function drawEnergy(leg, frame) {
  const x = leg.frames.map(({ time }) => time), y = leg.frames.map(({ run }) => run.energy);
  const hovertemplate = "%{x:.0f} s: %{y:.2f} kWh<extra></extra>", blue = colour("brake"), planned = plannedRun(leg);
  const mark = (time, energy, marker) => ({ x: [time], y: [energy], mode: "markers", marker, hovertemplate, cliponaxis: false });
  return draw("energy-chart", [
    { ...(leg.curve ?? { x, y }), mode: "lines", line: { color: blue, width: 2.4 }, hovertemplate },
    { x, y, mode: "markers", marker: { color: blue, size: 5 }, hovertemplate },
    mark(frame.time, frame.run.energy, { color: colour("accelerate"), size: 14, line: { color: "#fff", width: 2 } }),
  ], {
    margin: { l: 46, r: 10, t: 24, b: 42 }, xaxis: axis("Trip time (s)"), yaxis: axis("Energy (kWh)", { automargin: true }),
    annotations: [{ x: leg.time, y: planned.energy, text: "Timetable", ax: 25, ay: -35, arrowhead: 0, arrowwidth: 1, standoff: 7 }],
  });
}

async function showTrip() {
  const { leg } = chosen, index = Number(byId("trip-time").value), frame = leg.frames[index];
  const { energy, x, mode } = frame.run, extra = energy - plannedRun(leg).energy;
  const shown = `${duration(frame.time)} (${fixed(frame.time)} s)` + (index === leg.planned ? ", as timetabled" : "");
  byId("trip-time-shown").textContent = byId("trip-time").ariaValueText = shown;
  const [shorter, longer] = index + 1 < leg.frames.length ? leg.frames.slice(index) : leg.frames.slice(-2);
  const saving = longer ? fixed((shorter.run.energy - longer.run.energy) / (longer.time - shorter.time), 3) : "–";
  const coasted = x.reduce((sum, at, row) => sum + (modes[mode[row - 1]] === "coast" ? at - x[row - 1] : 0), 0);
  showTiles("trip-tiles", [
    ["Energy", fixed(energy, 1), "kWh", index === leg.planned ? "as timetabled" : `${signed(extra, 1)} kWh on the timetable`],
    ["A second saves", saving, "kWh", longer ? `from ${fixed(shorter.time)} to ${fixed(longer.time)} s` : ""],
    ["Supplement", fixed(100 * (frame.time / leg.least - 1), 1), "%", `on the all-out ${duration(leg.least)}`],
    ["Coasting", fixed((100 * coasted) / leg.length), "%", "of the distance"],
  ]);
  const layers = await unpacked(leg, frame);
  if (leg !== chosen.leg || index !== Number(byId("trip-time").value)) return; // the reader has moved on
  await Promise.all([drawEnergy(leg, frame), drawMaps(leg, frame, layers)]);
}

function showDelay() {
  const { leg } = chosen, { delay, run, missed } = leg.delays[byId("delay").value], planned = plannedRun(leg);
  const late = run.time.at(-1) - leg.time, punctual = Math.abs(late) < 1, slack = Math.max(leg.time - leg.least, 0);
  byId("delay-shown").textContent = byId("delay").ariaValueText = `${delay} s`;
  showTiles("delay-tiles", [
    ["Arrives", punctual ? "on time" : fixed(Math.abs(late)), punctual ? "" : late > 0 ? "s late" : "s early",
      missed ? `misses a window by ${missed} s` : `up to ${fixed(slack)} s can be made up`],
    ["Running time", duration(run.time.at(-1) - delay), "", `${duration(leg.time)} when punctual`],
    ["Energy", fixed(run.energy, 1), "kWh", `${signed(run.energy - planned.energy, 1)} kWh for the delay`],
    ["Top speed", fixed(Math.max(...run.y)), "km/h", `${fixed(Math.max(...planned.y))} km/h when punctual`],
  ]);
  const behind = runLine(leg, planned, { color: colour("hold"), width: 1.6, dash: "dash" });
  return drawAlong("delay-chart", [limitLine([leg]), behind, ...modeLines([[leg, run]])], leg.names, topOf(leg));
}

function chooseLeg(index) {
  const leg = (chosen.leg = legs[index]);
  for (const select of document.querySelectorAll("select.leg")) select.selectedIndex = index;
  Object.assign(byId("trip-time"), { max: leg.frames.length - 1, value: leg.planned });
  const made = leg.delays.findLastIndex(({ delay }) => delay < 0.7 * (leg.time - leg.least));
  Object.assign(byId("delay"), { max: leg.delays.length - 1, value: Math.max(made, 1) });
  return Promise.all([showTrip(), showDelay()]);
}

// On paper the charts are scaled, since a page cannot wait for them to be drawn again.
addEventListener("beforeprint", () => {
  for (const svg of document.querySelectorAll(".main-svg")) {
    const [wide, high] = [svg.getAttribute("width"), svg.getAttribute("height")];
    svg.setAttribute("viewBox", `0 0 ${wide} ${high}`);
    svg.parentElement.style.setProperty("--shape", wide / high);
  }
});
addEventListener("afterprint", () => {
  for (const svg of document.querySelectorAll(".main-svg")) svg.removeAttribute("viewBox");
  document.body.classList.remove("sheet-only");
});
byId("print").addEventListener("click", () => {
  document.body.classList.add("sheet-only");
  print();
});

let width = innerWidth;
addEventListener("resize", () => {
  if (width === innerWidth || matchMedia("print").matches) return; // a phone's height changes as it scrolls
  width = innerWidth;
  [showLine, showTrip, showDelay].forEach((show) => show());
});
byId("trip-time").addEventListener("input", showTrip);
byId("delay").addEventListener("input", showDelay);
for (const select of document.querySelectorAll("select.leg")) {
  select.addEventListener("change", () => chooseLeg(select.selectedIndex));
}
Promise.all([showLine(), chooseLeg(0)]).then(() => document.body.classList.add("drawn"));
