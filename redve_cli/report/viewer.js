"use strict";
const byId = (id) => document.getElementById(id);
const pictures = JSON.parse(byId("pictures").textContent);
const [view, split] = [byId("view"), byId("split")];
const MOST_ZOOM = 64;
// Zoom counts the screen's own pixels, so that 100% is one for one on a dense screen too.
let [picture, version, zoom, x, y, fitted] = [0, 0, 1, 0, 0, true];

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const size = () => [pictures[picture].width, pictures[picture].height];

function fittingZoom() {
  const [width, height] = size();
  const most = devicePixelRatio * Math.min(view.clientWidth / width, view.clientHeight / height);
  return most < 1 ? most : Math.min(Math.floor(most), MOST_ZOOM);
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
  version = number;
  byId("after").src = shown.image;
  byId("command").textContent = shown.command;
  byId("copy").textContent = "Copy";
  byId("strengths").querySelectorAll("input")[number].checked = true;
}

function showPicture(number) {
  const shown = pictures[number];
  if (!shown) return;
  picture = number;
  byId("name").textContent = shown.name;
  byId("note").textContent = shown.note;
  byId("before").src = shown.before;
  byId("list").querySelectorAll("button").forEach((button, n) => button.setAttribute("aria-current", n === number));
  showVersion(version);
  fit();
}

pictures.forEach(({ name }, number) => {
  const button = Object.assign(document.createElement("button"), { textContent: name });
  button.onclick = () => showPicture(number);
  byId("list").appendChild(document.createElement("li")).append(button);
});
pictures[0].versions.forEach(({ strength }, number) => {
  const radio = Object.assign(document.createElement("input"), { type: "radio", name: "strength" });
  radio.onchange = () => showVersion(number);
  byId("strengths").appendChild(document.createElement("label")).append(radio, strength);
});
document.querySelector("nav").hidden = pictures.length === 1;
byId("strengths").hidden = pictures[0].versions.length === 1;

const pointers = new Map();
let splitting = null;

function placeOf(event) {
  const { left, top } = view.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

view.onpointerdown = (event) => {
  if (event.button) return;
  view.setPointerCapture(event.pointerId);
  if (event.target === byId("handle")) splitting = event.pointerId;
  else pointers.set(event.pointerId, placeOf(event));
};
view.onpointermove = (event) => {
  const [now, last] = [placeOf(event), pointers.get(event.pointerId)];
  if (event.pointerId === splitting) {
    split.value = (100 * now[0]) / view.clientWidth;
    draw();
  }
  if (!last) return;
  pointers.set(event.pointerId, now);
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
};
document.onkeydown = (event) => {
  if (event.metaKey || event.ctrlKey !== event.altKey) return; // both at once are AltGr
  if (event.key in ARROWS && !(event.target instanceof HTMLInputElement)) {
    move(...ARROWS[event.key].map((step) => 48 * step));
  } else if (event.key in KEYS) KEYS[event.key]();
  else if (/^[1-8]$/.test(event.key)) showVersion(event.key - 1);
  else return;
  event.preventDefault();
};

byId("in").onclick = zoomIn;
byId("out").onclick = zoomOut;
byId("fit").onclick = fit;
byId("actual").onclick = () => zoomTo(1);
byId("copy").onclick = async () => {
  getSelection().selectAllChildren(byId("command"));
  try {
    await navigator.clipboard.writeText(byId("command").textContent);
    byId("copy").textContent = "Copied";
  } catch {
    byId("copy").textContent = "Selected";
  }
};
split.oninput = draw;
new ResizeObserver(draw).observe(view);
showPicture(0);
