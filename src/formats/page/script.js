"use strict";

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const figures = all("figure");
const runs = all("button.run");
const witnesses = all("table.witness");
// Below this scale text cannot be read, so a large drawing scrolls instead of shrinking further.
const LEAST_FITTED_SCALE = 0.7;

let rows = [];
let position = 0;

function choose(index) {
  runs.forEach((button, other) => button.setAttribute("aria-pressed", other === index));
  witnesses.forEach((table, other) => (table.hidden = other !== index));
  rows = all("tr[data-step]", witnesses[index]);
  go(rows.length - 1);
}

function go(wanted) {
  position = Math.max(0, Math.min(wanted, rows.length - 1));
  const row = rows[position];
  all(".now").forEach((element) => element.classList.remove("now"));
  row.classList.add("now");
  row.scrollIntoView({ block: "nearest" });
  document.body.classList.toggle("diverging", row.classList.contains("differs"));
  all(".answer", row).forEach((cell, side) => showMove(figures[side], cell.dataset));
  all(".values", row).forEach((cell, side) => {
    figures[side].querySelector(".registers").replaceChildren(...cell.cloneNode(true).childNodes);
  });
  const total = rows.at(-1).dataset.step;
  document.getElementById("position").value = `step ${row.dataset.step} of ${total}`;
}

function showMove(figure, { to, taken }) {
  const state = figure.querySelector(`[data-state="${to}"]`);
  const transition = all(`[data-transitions~="${taken}"]`, figure);
  [state, ...transition].forEach((element) => element.classList.add("now"));
  reveal(figure, transition.find((element) => element.matches(".entry")) ?? state);
}

function reveal(figure, element) {
  const canvas = figure.querySelector(".canvas");
  const [view, box] = [canvas, element].map((each) => each.getBoundingClientRect());
  // Centres the element along one axis, unless it is in sight already.
  const shift = (start, length, room) =>
    start >= 0 && start + length <= room ? 0 : start + (length - room) / 2;
  canvas.scrollBy(
    shift(box.left - view.left, box.width, canvas.clientWidth),
    shift(box.top - view.top, box.height, canvas.clientHeight),
  );
}

function fitAndZoom(figure) {
  const [canvas, image] = [".canvas", "svg"].map((selector) => figure.querySelector(selector));
  const { width, height } = image.viewBox.baseVal;
  const fitted = () => Math.min(1, canvas.offsetWidth / width, canvas.offsetHeight / height);
  let scale;
  const zoom = (wanted) => {
    scale = wanted;
    image.style.width = `${Math.floor(width * scale)}px`;
    image.style.height = `${Math.floor(height * scale)}px`;
    reveal(figure, figure.querySelector(".state.now") ?? figure.querySelector(".state"));
  };
  zoom(Math.max(fitted(), LEAST_FITTED_SCALE));
  for (const button of all(".zoom button", figure)) {
    button.onclick = () => zoom(button.dataset.factor ? scale * button.dataset.factor : fitted());
  }
}

// Pointing at a pair of states, in the table or in a drawing, lights it up in all three.
function linkPair(row) {
  const states = [...row.cells].flatMap((cell, side) =>
    all(`[data-state="${cell.dataset.state}"]`, figures[side]),
  );
  const group = [row, ...states];
  const light = (on) => group.forEach((element) => element.classList.toggle("paired", on));
  for (const element of group) {
    element.addEventListener("mouseenter", () => light(true));
    element.addEventListener("mouseleave", () => light(false));
  }
  row.onclick = () => states.forEach((state) => reveal(state.closest("figure"), state));
}

// A refusal has no transition to colour, so its state is marked.
for (const row of all("tr.differs:last-child")) {
  all(".answer", row).forEach(({ dataset }, side) => {
    const state = figures[side].querySelector(`[data-state="${dataset.from}"]`);
    if (!dataset.taken) state.classList.add("marked");
  });
}

figures.forEach(fitAndZoom);
all("#pairs tbody tr").forEach(linkPair);

if (runs.length > 0) {
  const moves = {
    first: () => go(0),
    back: () => go(position - 1),
    next: () => go(position + 1),
    last: () => go(Infinity),
  };
  const keys = { Home: "first", ArrowLeft: "back", ArrowRight: "next", End: "last" };
  Object.entries(moves).forEach(([id, move]) => (document.getElementById(id).onclick = move));
  document.onkeydown = (event) => {
    if (event.key in keys && !event.altKey && !event.metaKey) {
      event.preventDefault();
      moves[keys[event.key]]();
    }
  };
  runs.forEach((button, index) => (button.onclick = () => choose(index)));
  all("tr[data-step]").forEach((row) => (row.onclick = () => go(rows.indexOf(row))));
  choose(0);
}
