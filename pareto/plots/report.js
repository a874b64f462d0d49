"use strict";
// Names reach the page only as text nodes and attribute values, never as markup.
const report = JSON.parse(document.getElementById("data").textContent);
const tooltip = document.getElementById("tooltip");
const PLOT = { left: 100, right: 730, top: 12, bottom: 420 };
const SHAPES = [
  "M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0",
  "M-5-5h10v10h-10z",
  "M0-7L6.5 5h-13z",
  "M0-7L7 0 0 7-7 0z",
  "M0 7L6.5-5h-13z",
  "M-2-7h4v5h5v4h-5v5h-4v-5h-5v-4h5z",
];

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat()) node.append(child);
  return node;
}
const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const note = (text) => html("p", { class: "note" }, text);
const colour = (index) => report.colours[index % report.colours.length];

function marker([tint, shape], attributes = {}) {
  const look = { stroke: colour(tint), fill: colour(tint), "fill-opacity": shape ? 0.12 : 1 };
  return svg("path", { d: SHAPES[shape % SHAPES.length], ...look, ...attributes });
}

function table(rows, headed = true) {
  const line = (cells, place) =>
    html("tr", {}, cells.map((cell) => html(headed && !place ? "th" : "td", {}, cell)));
  return html("div", { class: "scroll" }, html("table", {}, rows.map(line)));
}

function excerpt({ name, rows, omitted }) {
  const rest = omitted ? [note(`${omitted} more rows are in the saved result.`)] : [];
  return html("details", { open: "" }, html("summary", {}, name), table(rows), rest);
}

function axis(amounts, factor, start, end) {
  const values = amounts.map((amount) => amount / factor);
  let low = values.reduce((a, b) => Math.min(a, b), values[0] ?? 0);
  let high = values.reduce((a, b) => Math.max(a, b), values[0] ?? 1);
  const flat = high - low <= 1e-11 * Math.abs(high);
  const margin = 0.06 * (flat ? Math.abs(high) || 1 : high - low);
  low -= margin;
  high += margin;
  const power = 10 ** Math.floor(Math.log10((high - low) / 7));
  const step = power * [1, 2, 5, 10].find((size) => (high - low) / (power * size) <= 7.001);
  const digits = Math.min(Math.max(-Math.floor(Math.log10(step) + 1e-9), 0), 20);
  const ticks = [];
  for (let count = Math.ceil(low / step); count * step <= high; count++) {
    const value = count * step + 0;
    const layout = { minimumFractionDigits: digits, maximumFractionDigits: digits };
    ticks.push([value * factor, value.toLocaleString("en-US", layout)]);
  }
  return { ticks, at: (value) => start + ((value / factor - low) / (high - low)) * (end - start) };
}

function frame(x, y, titles) {
  const { left, right, top, bottom } = PLOT;
  const middle = { "text-anchor": "middle" };
  return [
    ...x.ticks.flatMap(([value, text]) => [
      svg("path", { class: "grid", d: `M${x.at(value)} ${top}V${bottom}` }),
      svg("text", { x: x.at(value), y: bottom + 18, ...middle }, text),
    ]),
    ...y.ticks.flatMap(([value, text]) => [
      svg("path", { class: "grid", d: `M${left} ${y.at(value)}H${right}` }),
      svg("text", { x: left - 6, y: y.at(value) + 4, "text-anchor": "end" }, text),
    ]),
    svg("path", { d: `M${left} ${top}V${bottom}H${right}`, fill: "none", stroke: "#444" }),
    svg("text", { x: (left + right) / 2, y: bottom + 42, ...middle }, titles[0]),
    svg("text", { transform: `translate(14 ${bottom / 2}) rotate(-90)`, ...middle }, titles[1]),
  ];
}

const paired = (header, row) => header.map((name, i) => [name, row[i]]).slice(1);
const caption = (front, point) => `${front.label}, point ${point.row[0]}`;

function facts(front, point) {
  const [header, ...rows] = front.validation?.rows ?? [[]];
  const row = rows.find((cells) => cells[0] === point.row[0]);
  const fresh = row ? paired(header, row).filter(([name]) => !name.includes(", in sample")) : [];
  return [...paired(front.header, point.row), ...fresh];
}

function showTooltip(front, point, mark) {
  const lines = facts(front, point).map((pair) => pair.join(": "));
  tooltip.textContent = [caption(front, point), ...lines].join("\n");
  tooltip.hidden = false;
  const box = mark.getBoundingClientRect();
  const room = document.documentElement.clientWidth - tooltip.offsetWidth;
  tooltip.style.left = `${Math.max(Math.min(box.right + 6, room), 0)}px`;
  tooltip.style.top = `${Math.max(box.top - tooltip.offsetHeight - 4, 0)}px`;
}

function showDecisions(front, point, pane) {
  const decisions = point.tables?.length
    ? point.tables.map(excerpt)
    : [note("This point's decisions are left out of the report; they are in the saved result.")];
  pane.replaceChildren(
    html("h3", {}, caption(front, point)),
    note(front.about),
    table([...facts(front, point), ...(point.statistics ?? [])], false),
    ...decisions,
    point.more ? note("More tables are in the saved result.") : "",
  );
}

function pointMark(front, point, place, pane) {
  const mark = marker(front.look, {
    class: "point",
    transform: `translate(${place})`,
    tabindex: 0,
    role: "button",
    "aria-label": caption(front, point),
  });
  mark.onmouseenter = mark.onfocus = () => showTooltip(front, point, mark);
  mark.onmouseleave = mark.onblur = () => (tooltip.hidden = true);
  mark.onclick = () => {
    mark.ownerSVGElement.querySelector(".selected")?.classList.remove("selected");
    mark.classList.add("selected");
    showDecisions(front, point, pane);
  };
  mark.addEventListener("keydown", (event) => event.key === "Enter" && mark.onclick());
  return mark;
}

// Each validated point's values in sample and out of it, if it has both of the objectives shown.
function moves(front, pair) {
  if (!front.validation) return [];
  return front.points
    .map((point) => [point.values, front.validation.values[point.row[0]]])
    .filter(([, fresh]) => fresh && pair.every((objective) => objective < fresh.length));
}

function lines(front, pair, place) {
  const stroke = colour(front.look[0]);
  const path = (name, runs) => {
    const d = runs.map((run) => `M${run.map(place).join("L")}`).join("");
    return d ? [svg("path", { class: name, d, stroke })] : [];
  };
  const values = front.points.map((point) => point.values);
  const fresh = (value) =>
    svg("path", { class: "fresh", d: "M-4-4l8 8m0-8l-8 8", stroke, transform: `translate(${place(value)})` });
  return [
    ...path("guide", values[0]?.length === 2 ? [values] : []),
    ...path("segment", front.segments),
    ...path("move", moves(front, pair)),
    ...moves(front, pair).map(([, value]) => fresh(value)),
  ];
}

function chart(group, shown, pair, pane) {
  const values = shown.flatMap((front) => [
    ...front.points.map((point) => point.values),
    ...moves(front, pair).map(([, fresh]) => fresh),
  ]);
  const along = (objective, start, end) =>
    axis(values.map((value) => value[objective]), group.axes[objective].factor, start, end);
  const [x, y] = [along(pair[0], PLOT.left, PLOT.right), along(pair[1], PLOT.bottom, PLOT.top)];
  const place = (value) => `${x.at(value[pair[0]])},${y.at(value[pair[1]])}`;
  const [width, height] = [PLOT.right - PLOT.left, PLOT.bottom - PLOT.top];
  const area = { x: PLOT.left, y: PLOT.top, width, height };
  // An inner svg clips the shading to the axes.
  const under = svg("svg", { ...area, viewBox: Object.values(area).join(" ") });
  if (shown.length === 1 && shown[0].bound) {
    under.append(svg("polygon", { class: "bound", points: shown[0].bound.map(place).join(" ") }));
  }
  fill(under, {}, shown.map((front) => lines(front, pair, place)));
  // The longest front goes first, so that it lies under the others.
  const marks = [...shown]
    .sort((one, other) => other.points.length - one.points.length)
    .flatMap((front) => front.points.map((point) => pointMark(front, point, place(point.values), pane)));
  const axes = frame(x, y, pair.map((objective) => group.axes[objective].title));
  return svg("svg", { class: "chart", viewBox: "0 0 760 470" }, axes, under, marks);
}

const KEYS = {
  ".bound": "Shaded: proven out of reach.",
  ".segment": "Bold lines: proven segments.",
  ".fresh": "Crosses: the same plans out of sample.",
};
const checkbox = () => html("input", { type: "checkbox", checked: "" });

// A row of boxes for one factor. A front that lacks the factor always passes.
function filter({ title, levels }) {
  const boxes = new Map(levels.filter(Boolean).map((level) => [level, checkbox()]));
  const labels = [...boxes].map(([level, box]) => html("label", {}, box, level));
  const node = html("div", { class: "filter", role: "group", "aria-label": title }, html("b", {}, title), labels);
  return { node, passes: (index) => boxes.get(levels[index])?.checked ?? true };
}

function legendEntry(front, box, brief) {
  const key = svg("svg", { width: 16, height: 16, viewBox: "-8 -8 16 16" }, marker(front.look));
  const label = html("label", {}, box, key, html("b", {}, front.label));
  const about = brief && front.complete ? "" : html("span", { class: "note" }, front.about);
  return html("li", { class: front.complete ? "" : "incomplete", title: front.about }, label, " ", about);
}

function validation(front) {
  if (!front.validation) return [];
  const parts = [html("h3", {}, `Validation of ${front.label}`), note(front.validation.note)];
  return [html("div", { class: "validation" }, parts, table(front.validation.rows))];
}

function section(group) {
  const pane = html("div", { class: "details" });
  pane.append(note("Hover over a point for its values. Click it for its decisions."));
  const [holder, below] = [html("div"), html("div")];
  const options = () => group.axes.map(({ title }) => html("option", {}, title));
  const pickers = [html("select", {}, options()), html("select", {}, options())];
  pickers[1].selectedIndex = Math.min(1, group.axes.length - 1);
  const filters = group.filters.map(filter);
  const switches = group.fronts.map(checkbox);
  const brief = group.fronts.length > 4;
  const legend = group.fronts.map((front, index) => legendEntry(front, switches[index], brief));
  const draw = () => {
    legend.forEach((entry, index) => (entry.hidden = !filters.every((each) => each.passes(index))));
    const shown = group.fronts.filter((_, index) => switches[index].checked && !legend[index].hidden);
    const drawn = chart(group, shown, pickers.map((picker) => picker.selectedIndex), pane);
    const keys = Object.keys(KEYS).filter((selector) => drawn.querySelector(selector));
    holder.replaceChildren(drawn, note(keys.map((selector) => KEYS[selector]).join(" ")));
    below.replaceChildren(...shown.flatMap(validation));
  };
  const controls = pickers.map((picker, i) => html("label", {}, ["Across", "Up"][i], picker));
  const list = html("ul", { class: brief ? "legend brief" : "legend" }, legend);
  const figure = html("div", { class: "figure" }, filters.map((each) => each.node), controls, holder, list);
  figure.onchange = draw;
  draw();
  return html(
    "section",
    {},
    group.heading ? html("h2", {}, group.heading) : "",
    html("div", { class: "panes" }, figure, pane),
    group.metrics ? [table(group.metrics), ...group.notes.map(note)] : [],
    below,
  );
}

fill(document.querySelector("main"), {}, [report.groups.map(section), report.tables.map(excerpt)]);
