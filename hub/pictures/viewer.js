"use strict";
// Text from the file reaches the page only through textContent, or already escaped for plotly.

const MARK = "#f2a900";
const SIGN_COLOURS = { ms: ["#2b7bd0", "#d0462b"], efg: ["#2aa06a", "#b04fc0"] };
const KINDS = { ms: "shielding", efg: "EFG", none: "none" };
const KEYS = {
  ms: "Semi-axes are |σ₁₁|, |σ₂₂|, |σ₃₃|, scaled for each element. Blue: σiso > 0; red: σiso < 0.",
  efg: "Semi-axes are |Vxx|, |Vyy|, |Vzz|, scaled for each element. Green: Vzz > 0; purple: Vzz < 0.",
  none: "",
};
const CONFIG = { displaylogo: false, responsive: true };
const byId = (id) => document.getElementById(id);
const add = (parent, tag, properties = {}) => parent.appendChild(Object.assign(document.createElement(tag), properties));
const state = { marked: null, kind: Object.keys(DATA.ellipsoids)[0] ?? "none" };

// The structure

const RINGS = DATA.positions.length > 1500 ? 4 : DATA.positions.length > 200 ? 7 : 11;
const SPHERE = unitSphere(RINGS, 2 * RINGS);

function unitSphere(rings, sectors) {
  const points = [[0, 0, 1], [0, 0, -1]], faces = [];
  const at = (ring, sector) => (ring === 0 ? 0 : ring === rings ? 1 : 2 + (ring - 1) * sectors + (sector % sectors));
  for (let ring = 1; ring < rings; ring++) {
    for (let sector = 0; sector < sectors; sector++) {
      const theta = (Math.PI * ring) / rings, phi = (2 * Math.PI * sector) / sectors;
      points.push([Math.sin(theta) * Math.cos(phi), Math.sin(theta) * Math.sin(phi), Math.cos(theta)]);
      faces.push([at(ring, sector), at(ring, sector + 1), at(ring - 1, sector + 1)]);
      faces.push([at(ring, sector), at(ring + 1, sector), at(ring, sector + 1)]);
    }
  }
  return { points, faces };
}

function ball(atom, colour, radius) {
  return { atom, colour, axes: [[radius, 0, 0], [0, radius, 0], [0, 0, radius]] };
}

// One mesh for many ellipsoids. Each vertex knows its atom, for clicks.
function mesh(bodies, opacity) {
  const trace = { x: [], y: [], z: [], i: [], j: [], k: [], vertexcolor: [], customdata: [], text: [] };
  for (const { atom, axes, colour } of bodies) {
    const start = trace.x.length;
    for (const [u, v, w] of SPHERE.points) {
      [..."xyz"].forEach((c, n) => trace[c].push(DATA.positions[atom][n] + u * axes[0][n] + v * axes[1][n] + w * axes[2][n]));
      trace.vertexcolor.push(colour);
      trace.customdata.push(atom);
      trace.text.push(DATA.names[atom]);
    }
    for (const face of SPHERE.faces) [..."ijk"].forEach((c, n) => trace[c].push(start + face[n]));
  }
  const lighting = { ambient: 0.6, diffuse: 0.6, specular: 0.2 };
  return { ...trace, type: "mesh3d", opacity, lighting, hoverinfo: "text", visible: bodies.length > 0 };
}

function lines(segments, color, width) {
  const along = (n) => segments.flatMap(([from, to]) => [from[n], to[n], null]);
  return { type: "scatter3d", mode: "lines", x: along(0), y: along(1), z: along(2), line: { color, width }, hoverinfo: "skip" };
}

const FIXED = [
  lines(DATA.cell, "#99a", 2),
  lines(DATA.halfBonds, "#666", 5),
  mesh(DATA.positions.map((_, atom) => ball(atom, DATA.colours[atom], DATA.radii[atom])), 1),
];
const ELLIPSOIDS = { none: mesh([], 1) };
for (const [kind, bodies] of Object.entries(DATA.ellipsoids)) {
  ELLIPSOIDS[kind] = mesh(bodies.map((body) => ({ ...body, colour: SIGN_COLOURS[kind][body.positive ? 0 : 1] })), 0.3);
}

// A cube around everything, so that no direction is stretched and nothing moves when the tensors change.
function sceneLayout() {
  const points = [...DATA.positions, ...DATA.cell.flat()];
  const ends = [0, 1, 2].map((n) => [Math.min, Math.max].map((f) => points.reduce((x, p) => f(x, p[n]), points[0][n])));
  const half = Math.max(...ends.map(([low, high]) => high - low)) / 2 + 1.2;
  const [xaxis, yaxis, zaxis] = ends.map(([low, high]) => (
    { visible: false, showspikes: false, range: [(low + high) / 2 - half, (low + high) / 2 + half] }
  ));
  return { xaxis, yaxis, zaxis, aspectmode: "cube", dragmode: "orbit", camera: { eye: { x: 1.25, y: 0.5, z: 0.4 } } };
}
const LAYOUT = { scene: sceneLayout(), showlegend: false, margin: { l: 0, r: 0, t: 0, b: 0 }, uirevision: "kept" };

function drawStructure() {
  const atom = state.marked;
  const mark = mesh(atom === null ? [] : [ball(atom, MARK, DATA.radii[atom] + 0.12)], 1);
  const [x, y, z] = DATA.positions[atom] ?? [];
  const label = { x, y, z, text: DATA.names[atom], bgcolor: MARK, arrowcolor: MARK, ax: 35, ay: -35 };
  LAYOUT.scene.annotations = atom === null ? [] : [label];
  byId("key").textContent = KEYS[state.kind];
  return Plotly.react("structure", [...FIXED, mark, ELLIPSOIDS[state.kind]], LAYOUT, CONFIG);
}

function addControls() {
  if (state.kind === "none") return;
  add(byId("controls"), "span", { textContent: "Ellipsoids:" });
  for (const kind of [...Object.keys(DATA.ellipsoids), "none"]) {
    const label = add(byId("controls"), "label");
    const onchange = () => { state.kind = kind; drawStructure(); };
    add(label, "input", { type: "radio", name: "kind", value: kind, checked: kind === state.kind, onchange });
    label.append(KINDS[kind]);
  }
}

// The table

const ROWS = DATA.cells.map((cells, atom) => {
  const row = add(document.querySelector("tbody"), "tr", { onclick: () => mark(state.marked === atom ? null : atom) });
  row.classList.toggle("computed", DATA.computed[atom]);
  cells.forEach((textContent, column) => add(row, "td", { textContent, className: DATA.numeric[column] ? "number" : "" }));
  return row;
});

function sortBy(column, heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.children) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const order = (a, b) => {
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (DATA.numeric[column] ? a - b : String(a).localeCompare(b, "en", { numeric: true }));
  };
  const atoms = [...ROWS.keys()].sort((a, b) => order(DATA.values[a][column], DATA.values[b][column]));
  for (const atom of atoms) document.querySelector("tbody").append(ROWS[atom]);
}

function addHeadings() {
  const row = add(document.querySelector("thead"), "tr");
  DATA.headers.forEach((header, column) => {
    const className = DATA.numeric[column] ? "number" : "";
    const heading = add(row, "th", { textContent: header.replace(" (", "\n("), className });
    heading.onclick = () => sortBy(column, heading);
  });
}

// The spectra

function envelope(sites) {
  const low = sites.reduce((x, line) => Math.min(x, line.at), Infinity);
  const high = sites.reduce((x, line) => Math.max(x, line.at), -Infinity);
  const span = Math.max(high - low, 2), width = span / 150;
  const x = Array.from({ length: 901 }, (_, n) => (low + high) / 2 + 1.3 * span * (n / 900 - 0.5));
  const height = (at) => sites.reduce((sum, line) => sum + line.weight / (1 + ((at - line.at) / width) ** 2), 0);
  return { x, y: x.map(height), tops: sites.map((line) => height(line.at)) };
}

const SPECTRA = DATA.spectra.map((spectrum) => {
  const card = add(byId("spectra"), "div", { className: "card" });
  return { ...spectrum, ...envelope(spectrum.lines), element: add(card, "div") };
});

function drawSpectrum({ element, isotope, isShift, lines: sites, x, y, tops }) {
  const isMarked = sites.map((line) => line.atom === state.marked);
  const curve = { x, y, mode: "lines", line: { color: "#1f66b0", width: 1.3 }, hoverinfo: "skip" };
  const peaks = {
    x: sites.map((line) => line.at), y: tops, mode: "markers", customdata: sites.map((line) => line.atom),
    text: sites.map((line) => DATA.names[line.atom]), hovertemplate: "%{text}: %{x:.2f} ppm<extra></extra>",
    marker: { color: isMarked.map((on) => (on ? MARK : "#1f66b0")), size: isMarked.map((on) => (on ? 14 : 5)), opacity: 1 },
  };
  const title = `${isotope.replace(/^\d+/, "<sup>$&</sup>")} ${isShift ? "shift" : "shielding"} (ppm)`;
  const layout = {
    xaxis: { title: { text: title }, autorange: isShift ? "reversed" : true, zeroline: false, showgrid: false, ticks: "outside" },
    yaxis: { visible: false }, showlegend: false, height: 190, margin: { l: 10, r: 10, t: 10, b: 50 }, uirevision: "kept",
  };
  return Plotly.react(element, [curve, peaks], layout, { ...CONFIG, displayModeBar: false });
}

// The link between them

function mark(atom) {
  ROWS[state.marked]?.classList.remove("marked");
  state.marked = atom;
  ROWS[atom]?.classList.add("marked");
  const frame = byId("sites");
  if (atom !== null && Math.abs(ROWS[atom].offsetTop - frame.scrollTop - frame.clientHeight / 2) > frame.clientHeight / 2 - 40) {
    frame.scrollTop = ROWS[atom].offsetTop - frame.clientHeight / 2;
  }
  SPECTRA.forEach(drawSpectrum);
  drawStructure();
}

// plotly reports a 3-D click again with each redraw, and must not be redrawn from inside its own event.
function markClicked({ points: [point] }) {
  const atom = point.data.customdata?.[point.pointNumber];
  if (atom !== undefined && atom !== state.marked) setTimeout(() => mark(atom));
}

addControls();
addHeadings();
Promise.all([drawStructure(), ...SPECTRA.map(drawSpectrum)]).then((plots) => {
  for (const plot of plots) plot.on("plotly_click", markClicked);
  document.body.dataset.ready = "yes";
});
