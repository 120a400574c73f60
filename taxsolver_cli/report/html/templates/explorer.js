"use strict";
const explorer = document.querySelector(".explorer");
const layout = JSON.parse(explorer.dataset.layout);
const all = (selector, parent = explorer) => [...parent.querySelectorAll(selector)];
const [choice] = all(".choice select"), [nearest] = all(".nearest"), [announcement] = all("[role=status]");
const grids = all(".grid").map((element, number) => ({
  element,
  points: layout.grids[number],
  controls: all(".control", element).map((control) => ({
    name: control.querySelector("label").textContent,
    value: control.querySelector("b"),
    slider: control.querySelector("input"),
    steps: all(".steps i", control),
  })),
}));
let shown = null;

function pointAt(grid, setting) {
  return grid.points[setting.reduce((place, step, axis) => place * grid.controls[axis].steps.length + step, 0)];
}

function markOf(point) {
  const status = layout.statuses[point - 1];
  return layout.solved.includes(status) ? "reform" : status === "infeasible" ? "conflict" : "unfinished";
}

// Marks where each step of one control leads, and gives the nearest step with a reform, if there is one.
function markSteps(grid, setting, axis) {
  const { steps } = grid.controls[axis];
  steps.forEach((mark, step) => {
    mark.className = markOf(pointAt(grid, setting.map((own, other) => (other === axis ? step : own))));
  });
  const distance = (mark) => Math.abs(steps.indexOf(mark) - setting[axis]);
  return steps.filter((mark) => mark.className === "reform").sort((a, b) => distance(a) - distance(b))[0];
}

function show() {
  const grid = grids[choice ? choice.selectedIndex : 0];
  for (const each of grids) each.element.hidden = each !== grid;
  const setting = grid.controls.map(({ slider }) => slider.valueAsNumber), point = pointAt(grid, setting), ways = [];
  grid.controls.forEach(({ name, value, slider, steps }, axis) => {
    value.textContent = steps[setting[axis]].title;
    slider.setAttribute("aria-valuetext", value.textContent);
    const way = markSteps(grid, setting, axis);
    if (way) ways.push(`\u201c${name}\u201d to ${way.title}`);
  });
  nearest.hidden = markOf(point) !== "conflict";
  nearest.textContent = ways.length
    ? `To reach a reform, move ${ways.join(", or ")}.`
    : "No single control leads from here to a point with a reform.";
  if (shown) shown.hidden = true;
  shown = document.getElementById(`point-${point}`) || document.getElementById(`any-${layout.statuses[point - 1]}`);
  shown.hidden = false;
  shown.open = true;
  announcement.textContent = `Point ${point}: ${shown.querySelector("summary b").textContent}`;
}

// Each grid starts at the given point if it has that one, and otherwise at its first reform.
function goTo(point) {
  for (const grid of grids) {
    let place = grid.points.indexOf(point);
    if (place < 0) place = Math.max(grid.points.findIndex((other) => markOf(other) === "reform"), 0);
    for (const { slider, steps } of [...grid.controls].reverse()) {
      slider.value = place % steps.length;
      place = Math.floor(place / steps.length);
    }
  }
  if (choice) choice.selectedIndex = Math.max(grids.findIndex((grid) => grid.points.includes(point)), 0);
  show();
}

const linkedPoint = () => Number(location.hash.match(/^#point-(\d+)$/)?.[1]);
for (const panel of all(".point")) panel.hidden = true;
for (const part of all(".controls, .key")) part.hidden = false;
explorer.classList.add("live");
explorer.addEventListener("input", show);
addEventListener("hashchange", () => linkedPoint() && goTo(linkedPoint()));
goTo(linkedPoint() || layout.start);
