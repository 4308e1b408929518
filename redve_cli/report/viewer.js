"use strict";
const byId = (id) => document.getElementById(id);
const pictures = JSON.parse(byId("pictures").textContent);
const [view, split] = [byId("view"), byId("split")];
const MOST_ZOOM = 64;
// Zoom counts the screen's own pixels, so that 100% is one for one on a dense screen too.
let [zoom, x, y, fitted] = [1, 0, 0, true];
// The address holds the picture and each one's strength, so that a reload or Back keeps them.
const [, keptPicture, keptChoices = ""] = location.hash.match(/^#(\d+)-(\d*)$/) ?? [];
const strengths = pictures[0].versions.map(({ strength }) => strength);
const usual = Math.max(strengths.indexOf("1"), 0);
const choices = pictures.map((_, n) => (keptChoices[n] in strengths ? +keptChoices[n] : usual));
let picture = keptPicture in pictures ? +keptPicture : 0;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const size = () => [pictures[picture].width, pictures[picture].height];

function fittingZoom() {
  const [width, height] = size();
  const most = devicePixelRatio * Math.min(view.clientWidth / width, view.clientHeight / height);
  return Math.min(most, MOST_ZOOM);
}

function draw() {
  if (fitted) zoom = fittingZoom();
  const scale = zoom / devicePixelRatio;
  const [spareX, spareY] = [view.clientWidth, view.clientHeight].map((side, axis) => side - scale * size()[axis]);
  x = spareX > 0 ? spareX / 2 : clamp(x, spareX, 0);
  y = spareY > 0 ? spareY / 2 : clamp(y, spareY, 0);
  const [left, top] = [x, y].map((place) => Math.round(place * devicePixelRatio) / devicePixelRatio);
  for (const image of view.querySelectorAll("img")) {
    image.style.transform = `translate(${left}px, ${top}px) scale(${scale})`;
  }
  view.classList.toggle("enlarged", zoom >= 1);
  view.style.setProperty("--split", `${split.value}%`);
  byId("zoom").textContent = `${Math.round(100 * zoom)}%`;
}

function zoomTo(wanted, atX = view.clientWidth / 2, atY = view.clientHeight / 2) {
  const ratio = clamp(wanted, Math.min(fittingZoom(), 1), MOST_ZOOM) / zoom;
  [x, y, zoom, fitted] = [atX + ratio * (x - atX), atY + ratio * (y - atY), zoom * ratio, false];
  draw();
}

const zoomIn = () => zoomTo(2 ** (Math.floor(Math.log2(zoom) + 1e-9) + 1));
const zoomOut = () => zoomTo(2 ** (Math.ceil(Math.log2(zoom) - 1e-9) - 1));

function fit() {
  fitted = true;
  draw();
}

function move(right, down) {
  [x, y] = [x + right, y + down];
  draw();
}

function showVersion(number) {
  const shown = pictures[picture].versions[number];
  if (!shown) return;
  choices[picture] = number;
  history.replaceState(null, "", `#${picture}-${choices.join("")}`);
  byId("after").src = shown.image;
  byId("command").textContent = shown.command;
  [byId("copy").textContent, byId("all").textContent] = ["Copy", "Copy all"];
  byId("strengths").querySelectorAll("input")[number].checked = true;
}

function showMask() {
  const { mask } = pictures[picture];
  byId("marked").disabled = !mask;
  byId("mask").hidden = !(mask && byId("marked").checked);
  if (mask) byId("mask").src = mask;
}

function showPicture(number) {
  const shown = pictures[number];
  if (!shown) return;
  picture = number;
  byId("name").textContent = shown.name;
  byId("note").textContent = shown.note;
  byId("before").src = shown.before;
  byId("list").querySelectorAll("button").forEach((button, n) => button.setAttribute("aria-current", n === number));
  byId("list").children[number].scrollIntoView({ block: "nearest" });
  byId("count").textContent = `${number + 1} of ${pictures.length}`;
  [byId("previous").disabled, byId("next").disabled] = [number === 0, number === pictures.length - 1];
  showMask();
  showVersion(choices[number]);
  fit();
}

pictures.forEach(({ name }, number) => {
  const button = Object.assign(document.createElement("button"), { textContent: name });
  button.onclick = () => showPicture(number);
  byId("list").appendChild(document.createElement("li")).append(button);
});
strengths.forEach((strength, number) => {
  const radio = Object.assign(document.createElement("input"), { type: "radio", name: "strength", autocomplete: "off" });
  radio.onchange = () => showVersion(number);
  byId("strengths").appendChild(document.createElement("label")).append(radio, strength);
});
document.querySelector("nav").hidden = byId("steps").hidden = byId("all").hidden = pictures.length === 1;
byId("strengths").hidden = strengths.length === 1;
byId("marking").hidden = !pictures.some(({ mask }) => mask);

const pointers = new Map();
let [splitting, splitBefore] = [null, 0];

function placeOf(event) {
  const { left, top } = view.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

view.onpointerdown = (event) => {
  if (event.button) return;
  view.setPointerCapture(event.pointerId);
  if (splitting !== null) split.value = splitBefore; // a second finger makes it a pinch
  splitting = event.target === byId("handle") && !pointers.size ? event.pointerId : null;
  splitBefore = split.value;
  pointers.set(event.pointerId, placeOf(event));
};
view.onpointermove = (event) => {
  const [now, last] = [placeOf(event), pointers.get(event.pointerId)];
  if (!last) return;
  pointers.set(event.pointerId, now);
  if (event.pointerId === splitting) {
    split.value = (100 * now[0]) / view.clientWidth;
    return draw();
  }
  const other = [...pointers.values()].find((place) => place !== now);
  if (!other) return move(now[0] - last[0], now[1] - last[1]);
  const apart = (place) => Math.hypot(place[0] - other[0], place[1] - other[1]) || 1;
  zoomTo((zoom * apart(now)) / apart(last), ...other);
};
view.onpointerup = view.onpointercancel = (event) => {
  pointers.delete(event.pointerId);
  if (event.pointerId === splitting) splitting = null;
};
view.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    zoomTo(zoom * 2 ** (-event.deltaY / (event.deltaMode ? 9 : 300)), ...placeOf(event));
  },
  { passive: false },
);

const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const KEYS = {
  "+": zoomIn,
  "=": zoomIn,
  "-": zoomOut,
  0: fit,
  "[": () => showPicture(picture - 1),
  "]": () => showPicture(picture + 1),
  ",": () => showVersion(choices[picture] - 1),
  ".": () => showVersion(choices[picture] + 1),
};
document.onkeydown = (event) => {
  if (event.metaKey || event.ctrlKey !== event.altKey) return; // both at once are AltGr
  if (event.key in ARROWS && event.target !== split) {
    move(...ARROWS[event.key].map((step) => 48 * step));
  } else if (event.key in KEYS) KEYS[event.key]();
  else if (strengths.includes(event.key)) showVersion(strengths.indexOf(event.key));
  else return;
  event.preventDefault();
};

byId("in").onclick = zoomIn;
byId("out").onclick = zoomOut;
byId("fit").onclick = fit;
byId("actual").onclick = () => zoomTo(1);
byId("previous").onclick = KEYS["["];
byId("next").onclick = KEYS["]"];
byId("marked").onchange = showMask;

async function copy(button, text) {
  try {
    await navigator.clipboard.writeText(text);
    button.textContent = "Copied";
  } catch {
    byId("command").textContent = text;
    getSelection().selectAllChildren(byId("command"));
    button.textContent = "Selected";
  }
}

const chosenCommand = (number) => pictures[number].versions[choices[number]].command;
byId("copy").onclick = () => copy(byId("copy"), chosenCommand(picture));
byId("all").onclick = () => copy(byId("all"), pictures.map((_, n) => chosenCommand(n)).join("\n"));
split.oninput = draw;
new ResizeObserver(draw).observe(view);
window.onpageshow = () => showPicture(picture);
showPicture(picture);
