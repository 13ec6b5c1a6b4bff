// Steps through the run that page.py put into the page. Users' text is only ever set as text.
"use strict";

const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("run").textContent);
const [NODE, STATUS] = [0, 1];
const labels = Array.from({ length: run.robots }, (_, robot) => String(robot + 1));
const lastFrame = run.frames.length - 1;
const firstNumber = run.frames[0].number;
// The frame in which the loop's state first shows, if the page has the whole loop.
const hasLoop = run.loop !== null && run.loop >= firstNumber && run.frames[lastFrame].number === run.steps;
const loopFrame = hasLoop ? run.loop - firstNumber : null;

function add(parent, tag, text = "") {
  const child = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  child.textContent = text;
  return child;
}

function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
}

function addLabel(parent, text, x = 0, y = 0) {
  const size = Math.min(13, 30 / text.length);
  setAttributes(add(parent, "text", text), { x, y: y + 0.35 * size, "font-size": size });
}

function scrollIntoBox(box, first, last = first) {
  const [frame, top, bottom] = [box, first, last].map((each) => each.getBoundingClientRect());
  const margin = 40;
  const down = Math.max(0, bottom.bottom + margin - frame.bottom);
  box.scrollTop += Math.min(down, top.top - margin - frame.top);
}

// The table of variables is the state. Each cell of a frame learns its old value, to step back.

const table = labels.map(() => []);
for (const frame of run.frames) {
  for (const cell of frame.cells) {
    const [robot, column, value] = cell;
    cell.push(table[robot][column]);
    table[robot][column] = value;
  }
}
let current = lastFrame;

function seek(target) {
  while (current < target) {
    for (const [robot, column, value] of run.frames[++current].cells) table[robot][column] = value;
  }
  while (current > target) {
    for (const [robot, column, , old] of run.frames[current--].cells) table[robot][column] = old;
  }
}

// A frame is quiet if only variables change in it. The ends of the run and of its loop never are.

const isQuiet = run.frames.map(
  ({ cells }, index) => ![0, loopFrame, lastFrame].includes(index) && !cells.some(([, column]) => column <= STATUS),
);

function neighbour(from, direction) {
  let index = from + direction;
  while (byId("skip").checked && isQuiet[index]) index += direction;
  return index;
}

// The graph

const tokens = labels.map((label) => {
  const token = add(byId("robots"), "g");
  const side = 2 * run.radius;
  setAttributes(add(token, "rect"), { x: -run.radius, y: -run.radius, width: side, height: side });
  const arm = 0.8 * run.radius;
  add(token, "path").setAttribute("d", `M${-arm},${-arm} L${arm},${arm} M${-arm},${arm} L${arm},${-arm}`);
  addLabel(token, label);
  return token;
});
for (const [node, { name }] of Object.entries(run.nodes)) add(byId(`node-${node}`), "title", name);

function drawGraph(frame, acting, looping) {
  const has = (robot, status) => table[robot][STATUS].includes(status);
  const crowds = new Map(Object.keys(run.nodes).map((node) => [Number(node), []]));
  table.forEach((row, robot) => crowds.get(row[NODE]).push(robot));
  byId("overflow").replaceChildren();
  for (const [node, crowd] of crowds) {
    const classes = byId(`node-${node}`).classList;
    classes.toggle("occupied", crowd.some((robot) => has(robot, "docked")));
    classes.toggle("missed", looping && run.missed.includes(node));
    const [x, y] = run.nodes[node].at;
    const seats = run.seats[Math.min(crowd.length, run.seats.length - 1)].map(([dx, dy]) => [x + dx, y + dy]);
    if (crowd.length > seats.length) {
      const rank = (robot) => 4 * has(robot, "docked") + 2 * acting.has(robot) - has(robot, "crashed");
      crowd.sort((a, b) => rank(b) - rank(a));
      addLabel(byId("overflow"), `+${crowd.length - seats.length + 1}`, ...seats.pop());
    }
    crowd.forEach((robot, index) => {
      const token = tokens[robot];
      const marks = ["docked", "halted", "transit", "crashed"].filter((status) => has(robot, status));
      token.setAttribute("class", ["robot", ...marks, acting.has(robot) ? "acting" : ""].join(" "));
      token.firstChild.setAttribute("rx", has(robot, "docked") ? 3 : run.radius);
      const [left, top] = seats[index] ?? [x, y];
      token.style.transform = `translate(${left}px, ${top}px)`;
      token.style.visibility = index < seats.length ? "" : "hidden";
    });
  }
  for (const arrow of document.querySelectorAll(".arrow.on")) arrow.classList.remove("on");
  for (const [from, to] of frame.arrows) byId(`arrow-${from}-${to}`).classList.add("on");
}

let view;

function setView(x, y, width, height) {
  view = { x, y, width, height };
  byId("graph").setAttribute("viewBox", `${x} ${y} ${width} ${height}`);
}

function fit() {
  const [width, height] = [Math.max(run.size[0] + 10, 420), Math.max(run.size[1] + 10, 280)];
  setView((run.size[0] - width) / 2, (run.size[1] - height) / 2, width, height);
}

function zoom(factor, about = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) {
  const scale = Math.min(Math.max(view.width / factor, 100), 4 * run.size[0] + 800) / view.width;
  const [x, y] = [about.x + (view.x - about.x) * scale, about.y + (view.y - about.y) * scale];
  setView(x, y, view.width * scale, view.height * scale);
}

function pointer(event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(byId("graph").getScreenCTM().inverse());
}

let grip = null;
byId("graph").addEventListener("pointerdown", (event) => {
  grip = pointer(event);
  byId("graph").setPointerCapture(event.pointerId);
});
byId("graph").addEventListener("lostpointercapture", () => (grip = null));
byId("graph").addEventListener("pointermove", (event) => {
  if (!grip) return;
  const at = pointer(event);
  setView(view.x + grip.x - at.x, view.y + grip.y - at.y, view.width, view.height);
});
byId("graph").addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(Math.exp(-event.deltaY / 500), pointer(event));
});

// The source

const lines = run.source.map((text, index) => {
  const line = add(byId("source"), "div");
  const [, code, comment] = text.match(/^((?:"[^"]*"|[^#])*)(.*)$/s);
  line.dataset.number = index + 1;
  add(line, "span", comment ? code.replace(/(\S)\s+$/, "$1  ") : code); // aligned comments would wrap
  add(line, "span", comment).className = "comment";
  return line;
});

function drawSource(frame) {
  for (const line of lines) line.className = "line";
  const fired = new Set(frame.acts.map(([, rule]) => rule));
  for (const rule of run.rules.filter(({ name }) => fired.has(name))) {
    for (const number of rule.uses) lines[number - 1].classList.add("used");
    for (const line of lines.slice(rule.first - 1, rule.last)) line.classList.add("lit");
  }
  const lit = lines.filter((line) => line.classList.contains("lit"));
  if (lit.length) scrollIntoBox(byId("source"), lit[0], lit.at(-1));
  if (frame.fault) {
    lines[frame.fault - 1].classList.add("fault");
    scrollIntoBox(byId("source"), lines[frame.fault - 1]);
  }
}

// The variables

const heading = add(add(byId("variables"), "thead"), "tr");
for (const { name, rest } of [{ name: "robot" }, ...run.columns]) {
  const cell = add(heading, "th");
  for (const part of name.split(/(?<=_)/)) cell.append(part, document.createElement("wbr"));
  if (rest) add(cell, "small", rest);
}
const body = add(byId("variables"), "tbody");
const rows = labels.map((label) => {
  const row = add(body, "tr");
  add(row, "th", label);
  run.columns.forEach(() => add(row, "td"));
  return row;
});

function drawVariables(frame, acting) {
  const text = (column, value) => (column === NODE ? run.nodes[value].name : String(value));
  rows.forEach((row, robot) => {
    row.classList.toggle("acting", acting.has(robot));
    row.classList.toggle("crashed", table[robot][STATUS].includes("crashed"));
    table[robot].forEach((value, column) => {
      const [cell, shown] = [row.cells[column + 1], text(column, value)];
      if (cell.textContent !== shown) cell.textContent = shown;
    });
  });
  for (const cell of body.querySelectorAll(".changed")) Object.assign(cell, { className: "", title: "" });
  // Latest first, so that the value that was last on show is the one that stays as the old one.
  const unseen = current ? run.frames.slice(neighbour(current, -1) + 1, current + 1).reverse() : [];
  for (const [robot, column, , old] of unseen.flatMap(({ cells }) => cells)) {
    Object.assign(rows[robot].cells[column + 1], { className: "changed", title: `was ${text(column, old) || "empty"}` });
  }
  const box = byId("memory");
  if (acting.size) scrollIntoBox(box, rows[frame.acting[0]]);
  // As far to the right as the last change needs, but not past the start of its cell.
  const [last] = [...body.querySelectorAll(".changed")].sort((a, b) => b.cellIndex - a.cellIndex);
  const beyond = last ? last.offsetLeft + last.offsetWidth - box.clientWidth : 0;
  box.scrollLeft = last ? Math.min(beyond, last.offsetLeft - rows[0].cells[0].offsetWidth) : 0;
}

// The story, and playback

function drawStory(frame, looping) {
  const unit = run.unit[0].toUpperCase() + run.unit.slice(1);
  let position = frame.number ? `${unit} ${frame.number} of ${run.steps}` : "Start";
  if (looping) position += frame.number === run.steps ? `: the loop goes back to ${run.unit} ${run.loop + 1}` : ": in the loop";
  if (frame.ends) position += `; ${frame.ends} ends`;
  const skipped = current - neighbour(current, -1) - 1;
  if (skipped) position += ` (after ${skipped} quiet ${run.unit}${skipped > 1 ? "s" : ""})`;
  byId("reasons").textContent = frame.number === run.steps ? run.reasons.join("\n") : "";
  byId("position").textContent = position;
  byId("position").className = looping ? "looping" : "";
  byId("scrub").setAttribute("aria-valuetext", position);
  byId("acts").replaceChildren();
  const told = frame.start?.map((text) => [text]) ?? frame.acts;
  for (const texts of told) {
    const row = add(byId("acts"), "tr");
    for (const text of texts) add(row, "td", text);
  }
}

function show(target) {
  seek(Math.min(Math.max(target, 0), lastFrame));
  const frame = run.frames[current];
  const acting = new Set(frame.acting);
  const looping = run.loop !== null && frame.number > run.loop;
  drawGraph(frame, acting, looping);
  drawSource(frame);
  drawVariables(frame, acting);
  drawStory(frame, looping);
  byId("scrub").value = current;
  const stuck = { first: !current, back: !current, next: atEnd(), last: current === lastFrame };
  for (const [id, disabled] of Object.entries(stuck)) byId(id).setAttribute("aria-disabled", disabled);
}

const atEnd = () => current === lastFrame && !hasLoop;
const following = () => neighbour(current === lastFrame && hasLoop ? loopFrame : current, 1);
let timer = null;

function setPlaying(playing) {
  clearInterval(timer);
  const delay = Number(byId("speed").value);
  document.documentElement.style.setProperty("--glide", `${Math.min(350, delay)}ms`);
  byId("play").textContent = playing ? "Pause" : "Play";
  timer = playing ? setInterval(tick, delay) : null;
}

function tick() {
  show(following());
  if (atEnd()) setPlaying(false);
}

function go(target) {
  setPlaying(false);
  show(target);
}

const actions = {
  first: () => go(0),
  back: () => go(neighbour(current, -1)),
  next: () => go(following()),
  last: () => go(lastFrame),
  play() {
    if (timer === null && atEnd()) show(0);
    setPlaying(timer === null);
  },
  "zoom-in": () => zoom(1.4),
  "zoom-out": () => zoom(1 / 1.4),
  "zoom-fit": fit,
};
const keys = {
  Home: "first", ArrowLeft: "back", ArrowRight: "next", End: "last", " ": "play",
  "+": "zoom-in", "=": "zoom-in", "-": "zoom-out", 0: "zoom-fit", s: "skip",
};

for (const [id, action] of Object.entries(actions)) {
  byId(id).addEventListener("click", (event) => {
    action();
    if (event.detail) event.target.blur(); // after a mouse click, Space should still mean play
  });
}
document.addEventListener("keydown", (event) => {
  const ownKey = event.target.matches("select") || (event.key === " " && event.target.matches("button, #skip"));
  if (!(event.key in keys) || ownKey || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  if (keys[event.key] === "skip") byId("skip").click();
  else actions[keys[event.key]]();
});
byId("scrub").max = lastFrame;
byId("scrub").addEventListener("input", (event) => go(Number(event.target.value)));
byId("skip").addEventListener("click", (event) => {
  show(current);
  if (event.detail) event.target.blur();
});
byId("speed").addEventListener("change", () => setPlaying(timer !== null));

const statuses = run.frames.flatMap(({ cells }) => cells.filter(([, column]) => column === STATUS));
for (const status of ["transit", "crashed"]) {
  byId(`key-${status}`).hidden = !statuses.some(([, , value]) => value.includes(status));
}
byId("skipping").hidden = !isQuiet.includes(true);
byId("key-missed").hidden = !run.missed.length;
if (run.loop !== null && run.frames[lastFrame].number > run.loop) {
  byId("loop").hidden = false;
  byId("loop").style.marginLeft = `${(100 * Math.max(run.loop - firstNumber, 0)) / Math.max(lastFrame, 1)}%`;
}
fit();
show(0);
