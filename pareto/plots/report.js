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

function marker(index, attributes = {}) {
  const look = { stroke: colour(index), fill: index ? "none" : colour(index) };
  return svg("path", { d: SHAPES[index % SHAPES.length], ...look, ...attributes });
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

function axis(values, start, end) {
  let low = values.reduce((a, b) => Math.min(a, b), values[0] ?? 0);
  let high = values.reduce((a, b) => Math.max(a, b), values[0] ?? 1);
  const flat = high - low <= 1e-11 * Math.abs(high);
  const margin = 0.06 * (flat ? Math.abs(high) || 1 : high - low);
  low -= margin;
  high += margin;
  const power = 10 ** Math.floor(Math.log10((high - low) / 7));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (power * factor) <= 7.001);
  const digits = Math.min(Math.max(-Math.floor(Math.log10(step) + 1e-9), 0), 20);
  const ticks = [];
  for (let count = Math.ceil(low / step); count * step <= high; count++) {
    const value = count * step + 0;
    const layout = { minimumFractionDigits: digits, maximumFractionDigits: digits };
    ticks.push([value, value.toLocaleString("en-US", layout)]);
  }
  return { ticks, at: (value) => start + ((value - low) / (high - low)) * (end - start) };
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

const facts = (front, point) => front.header.map((name, i) => [name, point.row[i]]).slice(1);
const caption = (front, point) => `${front.name}, point ${point.row[0]}`;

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
    table([...facts(front, point), ...(point.statistics ?? [])], false),
    ...decisions,
    point.more ? note("More tables are in the saved result.") : "",
  );
}

function pointMark(front, index, point, place, pane) {
  const mark = marker(index, {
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

function chart(group, shown, [across, up], pane) {
  const values = shown.flatMap(([, front]) => front.points.map((point) => point.values));
  const x = axis(values.map((value) => value[across]), PLOT.left, PLOT.right);
  const y = axis(values.map((value) => value[up]), PLOT.bottom, PLOT.top);
  const place = (value) => `${x.at(value[across])},${y.at(value[up])}`;
  const [width, height] = [PLOT.right - PLOT.left, PLOT.bottom - PLOT.top];
  const area = { x: PLOT.left, y: PLOT.top, width, height };
  // An inner svg clips the shading to the axes.
  const under = svg("svg", { ...area, viewBox: Object.values(area).join(" ") });
  const marks = [];
  for (const [index, front] of shown) {
    if (front.bound && shown.length === 1) {
      const look = { class: "bound", fill: "#0001", stroke: "#999" };
      under.append(svg("polygon", { points: front.bound.map(place).join(" "), ...look }));
    }
    const d = front.segments.map((ends) => `M${ends.map(place).join("L")}`).join("");
    under.append(svg("path", { d, stroke: colour(index), fill: "none" }));
    for (const point of front.points) {
      marks.push(pointMark(front, index, point, place(point.values), pane));
    }
  }
  const axes = frame(x, y, [group.axes[across], group.axes[up]]);
  return svg("svg", { class: "chart", viewBox: "0 0 760 470" }, axes, under, marks);
}

function section(group) {
  const pane = html("div", { class: "details" });
  pane.append(note("Hover over a point for its values. Click it for its decisions."));
  const holder = html("div");
  const options = () => group.axes.map((title) => html("option", {}, title));
  const pickers = [html("select", {}, options()), html("select", {}, options())];
  pickers[1].selectedIndex = Math.min(1, group.axes.length - 1);
  const switches = group.fronts.map(() => html("input", { type: "checkbox", checked: "" }));
  const legend = group.fronts.map((front, index) => {
    const key = svg("svg", { width: 16, height: 16, viewBox: "-8 -8 16 16" }, marker(index));
    const label = html("label", {}, switches[index], key, html("b", {}, front.name));
    const about = html("span", { class: "note" }, front.about);
    return html("li", { class: front.complete ? "" : "incomplete" }, label, " ", about);
  });
  const draw = () => {
    const shown = [...group.fronts.entries()].filter(([index]) => switches[index].checked);
    const drawn = chart(group, shown, pickers.map((picker) => picker.selectedIndex), pane);
    const key = drawn.querySelector(".bound") ? note("Shaded: proven out of reach.") : "";
    holder.replaceChildren(drawn, key);
  };
  const controls = pickers.map((picker, i) => html("label", {}, ["Across", "Up"][i], picker));
  const list = html("ul", { class: "legend" }, legend);
  const figure = html("div", { class: "figure" }, controls, holder, list);
  figure.onchange = draw;
  draw();
  return html(
    "section",
    {},
    group.heading ? html("h2", {}, group.heading) : "",
    html("div", { class: "panes" }, figure, pane),
    group.metrics ? [table(group.metrics), ...group.notes.map(note)] : [],
  );
}

fill(document.querySelector("main"), {}, [report.groups.map(section), report.tables.map(excerpt)]);
