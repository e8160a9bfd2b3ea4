// Draws the replay. The user's names reach the page only through textContent.
"use strict";

const FRAME_MILLISECONDS = 110;
const DRAG_PIXELS = 10; // that a finger moves sideways before it drags the cursor
const INK = "#1b2a41";
const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const byId = (id) => document.getElementById(id);
const unpack = (text, Type) => new Type(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
const figure = (x) => (Math.abs(x) < 1e-6 || Math.abs(x) >= 0.1 ? x.toFixed(2) : x.toPrecision(2));

const data = JSON.parse(byId("replay-data").textContent);
const [cells, frames] = [data.names.length, data.steps.length];
const links = unpack(data.links, Uint16Array); // actor, target, actor, target, ...
const role = unpack(data.role, Uint8Array); // [sides, frames, cells]
const held = unpack(data.held, Uint8Array); // likewise: the norm in force; empty without rivals
const applied = unpack(data.applied, Uint8Array); // [sides, frames, links], a bit each
const floats = Object.fromEntries(
  Object.entries(data.floats).map(([name, text]) => [name, unpack(text, Float32Array)]),
);
const canvases = [...document.querySelectorAll(".world canvas")];
const layers = [...document.querySelectorAll(".layer")];
const inspectors = [...document.querySelectorAll(".inspector")];

const view = { frame: frames - 1, agent: null, followed: false, timer: null };
const moment = (side) => side * frames + view.frame;
const at = (side, cell) => moment(side) * cells + cell;
const holds = (side, cell) => held[at(side, cell)] ?? 0;
const hasRivals = (side) => side === 0 && held.length > 0; // the other side has no norm at all

// The sanctions of this step in which the agent paid or received.
function transfers(side, agent) {
  const found = [];
  for (let link = 0; link < links.length / 2; link++) {
    const [actor, target] = [links[2 * link], links[2 * link + 1]];
    const bit = (moment(side) * links.length) / 2 + link;
    if ((actor !== agent && target !== agent) || !(applied[bit >> 3] & (1 << (bit & 7)))) continue;
    const amount = data.norms[holds(side, actor)][role[at(side, actor)]][role[at(side, target)]];
    const [from, to] = amount > 0 ? [actor, target] : [target, actor];
    const received = amount > 0 ? amount : -amount * data.punisherShare;
    found.push({ from, to, reward: amount > 0, change: from === agent ? -Math.abs(amount) : received });
  }
  return found;
}

function shade(layer, place) {
  const [[low, high], [light, dark]] = [data.ranges[layer], data.fieldShades];
  const share = Math.min(Math.max((floats[layer][place] - low) / (high - low) || 0, 0), 1);
  return `rgb(${light.map((part, n) => Math.round(part + share * (dark[n] - part)))})`;
}

function colourOf(side, cell) {
  if (!byId("by-norm")?.checked) return data.colours[role[at(side, cell)]];
  return hasRivals(side) ? data.normColours[holds(side, cell)] : data.noNormColour;
}

function draw(side) {
  const canvas = canvases[side];
  const width = Math.round(canvas.clientWidth * devicePixelRatio);
  [canvas.width, canvas.height] = [width, Math.round(width * data.height)];
  const pen = canvas.getContext("2d");
  const pitch = data.pitch * width;
  const centre = (cell) => data.centres[cell].map((share) => share * width);
  const layer = layers.find((box) => box.checked)?.value;

  function disc(cell, radius, colour) {
    pen.fillStyle = colour;
    pen.beginPath();
    pen.arc(...centre(cell), radius * pitch, 0, 2 * Math.PI);
    pen.fill();
  }
  function ground(cell, colour) {
    if (!data.isGrid) return disc(cell, 0.5, colour);
    const [left, top] = centre(cell).map((x) => Math.round(x - pitch / 2));
    const [right, bottom] = centre(cell).map((x) => Math.round(x + pitch / 2));
    pen.fillStyle = colour;
    pen.fillRect(left, top, right - left, bottom - top);
  }
  function wires(agent, colour) {
    pen.strokeStyle = colour;
    pen.lineWidth = devicePixelRatio;
    pen.beginPath();
    for (let end = 0; end < links.length; end += 2) {
      if (agent === null ? links[end] > links[end + 1] : links[end] !== agent) continue;
      pen.moveTo(...centre(links[end]));
      pen.lineTo(...centre(links[end + 1]));
    }
    pen.stroke();
  }
  function outlined(path) {
    pen.lineCap = pen.lineJoin = "round";
    for (const [colour, thickness] of [["#fff", 4.5], [INK, 2]]) {
      pen.strokeStyle = colour;
      pen.lineWidth = thickness * devicePixelRatio;
      pen.stroke(path);
    }
  }
  function arrow(path, from, to) {
    let [[x, y], [toX, toY]] = [centre(from), centre(to)];
    if (data.wraps) {
      // Across the edge of a torus, the arrow takes the short way out of the picture.
      const spans = data.wraps.map((count) => count * pitch);
      const [backX, backY] = [toX - x, toY - y].map((d, n) => Math.round(d / spans[n]) * spans[n]);
      if (from === view.agent) [toX, toY] = [toX - backX, toY - backY];
      else [x, y] = [x + backX, y + backY];
    }
    const angle = Math.atan2(toY - y, toX - x);
    const moved = (point, by, turn = 0) => [
      point[0] + by * pitch * Math.cos(angle + turn),
      point[1] + by * pitch * Math.sin(angle + turn),
    ];
    const tip = moved([toX, toY], to === view.agent ? -0.5 : -0.1);
    path.moveTo(...moved([x, y], from === view.agent ? 0.45 : 0));
    path.lineTo(...tip);
    path.moveTo(...moved(tip, -0.22, 0.6));
    path.lineTo(...tip);
    path.lineTo(...moved(tip, -0.22, -0.6));
  }

  if (!data.isGrid) {
    wires(null, "#d5d1c8");
    wires(view.agent ?? -1, INK);
  }
  for (let cell = 0; cell < cells; cell++) {
    const colour = colourOf(side, cell);
    ground(cell, layer ? shade(layer, at(side, cell)) : colour);
    if (layer) disc(cell, 0.35, colour);
    if (!data.enforcers[cell]) disc(cell, 0.14, "#fff");
  }
  if (view.agent !== null) {
    const marks = new Path2D();
    marks.arc(...centre(view.agent), 0.44 * pitch, 0, 2 * Math.PI);
    for (const { from, to } of transfers(side, view.agent)) arrow(marks, from, to);
    outlined(marks);
  }
}

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function tag(colour, text) {
  const dot = element("i", "");
  dot.style.background = colour;
  return element("span", "role", dot, text);
}

const roleTag = (number) => tag(data.colours[number], data.roles[number]);
const normTag = (number) => tag(data.normColours[number], data.normNames[number]);
const heading = (...parts) => element("h4", "", ...parts);
const entry = (label, text) => element("div", "", element("span", "", label), element("span", "figure", text));

function census(side) {
  const count = (kinds, kind) => kinds.subarray(at(side, 0), at(side, cells)).filter((one) => one === kind).length;
  const byNorm = data.normNames.map((_, n) => entry(normTag(n), count(held, n)));
  return [
    heading("Agents by role"),
    ...data.roles.map((_, n) => entry(roleTag(n), count(role, n))),
    ...(hasRivals(side) ? [heading("Agents by norm"), ...byNorm] : []),
  ];
}

// What a learner remembers: an entry is one number, or one for each role.
function memory(place) {
  const rows = data.memory.flatMap(([name, history]) => {
    const amounts = floats[history];
    if (amounts.length === role.length) return [entry(name, figure(amounts[place]))];
    const label = (n) => tag(data.colours[n], name ? `${name}, ${data.roles[n]}` : data.roles[n]);
    return data.roles.map((_, n) => entry(label(n), figure(amounts[place * data.roles.length + n])));
  });
  return rows.length ? [heading(`${data.memoryName} after this step`), ...rows] : [];
}

function portrait(side, agent) {
  const place = at(side, agent);
  const kind = data.enforcers[agent] ? "" : ", non-enforcer";
  const [sanctioned, kept] = [floats.agent_sanctioned[place], floats.agent_payoff[place]];
  const punished = { 1: "took from", 0: "punished", "-1": "paid to punish" }[Math.sign(data.punisherShare)];
  const sums = new Map();
  for (const { from, to, reward, change } of transfers(side, agent)) {
    const other = data.roles[role[at(side, from === agent ? to : from)]];
    const [paying, getting] = reward ? ["gave to", "got from"] : ["lost to", punished];
    const label = `${from === agent ? paying : getting} ${other}`;
    const [times, sum] = sums.get(label) ?? [0, 0];
    sums.set(label, [times + 1, sum + change]);
  }
  return [
    heading(roleTag(role[place]), ` at ${data.names[agent]}${kind}`),
    ...(hasRivals(side) ? [entry("holds", normTag(holds(side, agent)))] : []),
    entry("earned", figure(floats.agent_earned[place])),
    ...[...sums].map(([label, [times, sum]]) =>
      entry(times > 1 ? `${label} ×${times}` : label, (sum > 0 ? "+" : "") + figure(sum)),
    ),
    entry("after sanctions", figure(sanctioned)),
    entry(kept === sanctioned ? "kept" : `kept after ${data.settleName}`, figure(kept)),
    ...data.layers.map(([name, history]) => entry(`${name} ${history === "cell_field" ? "left here" : "here"}`, figure(floats[history][place]))),
    ...memory(place),
  ];
}

function show(changes = {}) {
  Object.assign(view, changes);
  const step = `step ${data.steps[view.frame].toLocaleString("en")}`;
  byId("step").textContent = step;
  byId("slider").value = view.frame;
  byId("slider").setAttribute("aria-valuetext", step);
  byId("play").textContent = view.timer === null ? "Play" : "Pause";
  byId("release").disabled = !view.followed;
  if (held.length) [byId("role-key").hidden, byId("norm-key").hidden] = [byId("by-norm").checked, !byId("by-norm").checked];
  for (const end of ["x1", "x2"]) {
    byId("cursor").setAttribute(end, `${(100 * view.frame) / Math.max(frames - 1, 1)}%`);
  }
  canvases.forEach((canvas, side) => {
    draw(side);
    canvas.parentNode.querySelector(".now").textContent = figure(floats.payoff[moment(side)]);
    const announced = view.timer === null && document.activeElement === canvas;
    inspectors[side].setAttribute("aria-live", announced ? "polite" : "off");
    inspectors[side].replaceChildren(...(view.agent === null ? census(side) : portrait(side, view.agent)));
    // It only grows, so that the page below does not shake while the replay plays.
    inspectors[side].style.minHeight = `${inspectors[side].getBoundingClientRect().height}px`;
  });
}

function pauseAt(frame) {
  clearInterval(view.timer);
  show({ frame, timer: null });
}

function playOrPause() {
  if (view.timer !== null) return pauseAt(view.frame);
  const advance = () => (view.frame < frames - 2 ? show({ frame: view.frame + 1 }) : pauseAt(frames - 1));
  show({ frame: view.frame < frames - 1 ? view.frame : 0, timer: setInterval(advance, FRAME_MILLISECONDS) });
}

// The agent of least cost, given how far across and down it is from a point; null if all are infinite.
function cheapest([x, y], cost) {
  const costs = data.centres.map(([across, down]) => cost(across - x, down - y));
  const least = Math.min(...costs);
  return least < Infinity ? costs.indexOf(least) : null;
}

function agentUnder(event) {
  const box = event.target.getBoundingClientRect();
  const point = [event.clientX - box.left, event.clientY - box.top].map((x) => x / box.width);
  return cheapest(point, Math.hypot);
}

const follow = (agent) => show({ agent, followed: agent !== null });

function hover(agent) {
  if (!view.followed && agent !== view.agent) show({ agent });
}

function steer(event) {
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  if (event.key in DIRECTIONS) {
    const [right, down] = DIRECTIONS[event.key];
    const ahead = (x, y) => {
      const along = x * right + y * down;
      return along > 1e-3 * data.pitch ? along + 2 * Math.abs(x * down - y * right) : Infinity;
    };
    follow(view.agent === null ? 0 : (cheapest(data.centres[view.agent], ahead) ?? view.agent));
  } else if (event.key === " ") playOrPause();
  else return;
  event.preventDefault();
}

function scrub(event) {
  const line = event.currentTarget.querySelector(".gridline").getBoundingClientRect();
  const share = Math.min(Math.max((event.clientX - line.left) / line.width, 0), 1);
  pauseAt(Math.round(share * (frames - 1)));
}

for (const canvas of canvases) {
  canvas.onpointermove = (event) => event.pointerType === "touch" || hover(agentUnder(event));
  canvas.onpointerleave = () => hover(null);
  canvas.onclick = (event) => {
    const agent = agentUnder(event);
    follow(view.followed && agent === view.agent ? null : agent);
  };
  // A click focuses too, and then chooses for itself.
  canvas.onfocus = () => canvas.matches(":focus-visible") && follow(view.agent ?? 0);
  canvas.onkeydown = steer;
}
addEventListener("keydown", (event) => event.key === "Escape" && follow(null));
byId("release").onclick = () => follow(null);

// A finger on the curve may be about to scroll, so it counts only once it taps or moves sideways.
const curve = document.querySelector("#timeline .plot");
let press = null;
curve.onpointerdown = (event) => {
  press = { x: event.clientX, y: event.clientY, drags: event.pointerType === "mouse" };
  if (press.drags) scrub(event);
};
curve.onpointermove = (event) => {
  if (!press || !event.buttons) return;
  const [across, down] = [event.clientX - press.x, event.clientY - press.y].map(Math.abs);
  press.drags ||= across > Math.max(DRAG_PIXELS, 2 * down);
  if (press.drags) scrub(event);
};
curve.onclick = scrub;
byId("slider").oninput = (event) => pauseAt(Number(event.target.value));
byId("play").onclick = playOrPause;
for (const layer of layers) {
  layer.onchange = () => {
    for (const other of layers) other.checked &&= other === layer;
    show();
  };
}
byId("by-norm")?.addEventListener("change", () => show());
addEventListener("resize", () => {
  for (const inspector of inspectors) inspector.style.minHeight = "";
  show();
});
show();
