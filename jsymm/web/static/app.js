// The page holds the file and all choices; the server holds nothing.
"use strict";

const MAX_UPLOAD = 20 * 2 ** 20;
const byId = (id) => document.getElementById(id);
const state = { name: "", data: null, options: {}, starts: {}, overview: null, orbit: 0, view: null, bond: 0 };
// An answer is dropped if a newer question of its kind, or of a broader one, has been asked.
const newest = { overview: 0, orbit: 0, bond: 0 };
let running = 0;

const plotlyReady = new Promise((onload) => document.head.append(element("script", { src: "plotly.js", onload })));

async function ask(view, extra = {}) {
  const { name, options, starts, orbit, bond } = state;
  const query = encodeURIComponent(JSON.stringify({ name, options, starts, orbit, bond, cluster: state.cluster, ...extra }));
  const request = { method: "POST", body: state.data, headers: { "X-Errors": "inline" } };
  const response = await fetch(`api/${view}?q=${query}`, request).catch(() => {
    throw new Error("The server does not answer. Is jsymm web still running?");
  });
  const text = await response.text();
  if (text.startsWith('{"error"')) throw new Error(JSON.parse(text).error.message);
  if (!response.ok) throw new Error(`The server answered with status ${response.status}.`);
  return text;
}

async function askNewest(view, kind = view) {
  const kinds = Object.keys(newest);
  for (const each of kinds.slice(kinds.indexOf(kind))) newest[each]++;
  const ticket = newest[kind];
  try {
    const text = await ask(view);
    return ticket === newest[kind] ? JSON.parse(text) : null;
  } catch (error) {
    if (ticket !== newest[kind]) return null;
    byId("result").hidden = true;
    throw error;
  }
}

function guarded(action) {
  return async (...given) => {
    byId("main").ariaBusy = ++running > 0;
    byId("error").hidden = true;
    try {
      await action(...given);
    } catch (error) {
      Object.assign(byId("error"), { hidden: false, textContent: error.message });
      byId("reading").open ||= /--(origin-choice|tolerance|block)/.test(error.message);
    } finally {
      byId("main").ariaBusy = --running > 0;
    }
  };
}

function chosenOptions() {
  const value = (id) => byId(id).value;
  const options = { tolerance: Number(value("tolerance")) };
  for (const id of ["site_terms", "explain", "distinct_labels", "layer", "spin_orbit", "continuum"]) {
    options[id] = byId(id).checked;
  }
  if (byId("fourth").checked) options.order = 4;
  if (options.order && value("cluster_cutoff")) options.cluster_cutoff = Number(value("cluster_cutoff"));
  if (byId("declared").checked) options.symmetry = "declared";
  if (value("block")) options.block = value("block");
  if (value("origin_choice")) options.origin_choice = Number(value("origin_choice"));
  if (value("cutoff")) options.cutoff = Number(value("cutoff"));
  if (value("first")) options.pairs = [[value("first"), value("second") || value("first")]];
  if (value("frame")) options.frame = value(value("frame") === "axes" ? "axes" : "frame");
  return options;
}

async function open(name, blob) {
  byId("result").hidden = true;
  if (blob.size > MAX_UPLOAD) throw new Error(`${name}: the file is larger than 20 MB.`);
  Object.assign(state, { name, data: await blob.arrayBuffer(), orbit: 0, starts: {} });
  for (const id of ["first", "second", "cutoff", "cluster_cutoff", "block", "origin_choice", "frame"]) {
    byId(id).value = "";
  }
  byId("fourth").checked = byId("layer").checked = false;
  await analyse();
}

async function analyse() {
  byId("axes-label").hidden = byId("frame").value !== "axes";
  byId("cluster-label").hidden = !byId("fourth").checked;
  if (!state.data) return;
  state.options = chosenOptions();
  byId("choices").hidden = byId("reading").hidden = false;
  const overview = await askNewest("overview");
  if (!overview) return;
  state.overview = overview;
  showChoices(overview);
  // A saved model has its own options.
  byId("choices").hidden = byId("reading").hidden = overview.is_model;
  byId("order").innerHTML = overview.order_html;
  byId("order-card").hidden = !overview.order_html;
  Object.assign(byId("continuum-card"), { innerHTML: overview.continuum_html, hidden: !overview.continuum_html });
  showClusters();
  for (const id of ["title", "source", "cell", "centring"]) byId(id).textContent = overview[id];
  byId("frame-line").textContent = overview.frame;
  showList(byId("notes"), overview.notes);
  showRows(byId("sites"), ["Site", "In the file", "Species", "Equivalent to", "x", "y", "z"], overview.sites);
  showOperations();
  Object.assign(byId("site-terms"), { innerHTML: overview.site_terms_html, hidden: !overview.site_terms_html });
  if (state.orbit >= overview.orbits.length) state.orbit = 0;
  showOrbits();
  for (const part of document.querySelectorAll(".with-orbit")) part.hidden = !overview.orbits.length;
  byId("result").hidden = false;
  byId("model").open ||= overview.is_model;
  await Promise.all([showForm(), overview.orbits.length && openOrbit(state.orbit)]);
}

function showChoices({ names, pairs, cutoff }) {
  ["first", "second"].forEach((id, k) => {
    const all = new Option(k ? "the same" : "magnetic elements", "");
    byId(id).replaceChildren(all, ...names.map((name) => new Option(name, name)));
    byId(id).value = pairs ? pairs[0][k] : "";
  });
  byId("second").disabled = !pairs;
  byId("cutoff").value = cutoff;
}

function showOperations() {
  const rows = state.overview.operations;
  if (byId("coordinates").value === "lattice") {
    showTable(byId("operations"), ["Operation", "Image of x, y, z"], rows.length, (k) => rows[k].slice(0, 2));
  } else {
    const cells = (k) => [rows[k][0], markup(rows[k][2]), rows[k][3]];
    showTable(byId("operations"), ["Operation", "Rotation", "Translation/Å"], rows.length, cells);
  }
}

function showOrbits() {
  const header = ["", "Starting bond", "Length/Å", "Bonds", "Stabilizer", "DM", "Symmetric"];
  showRows(byId("orbits"), header, state.overview.orbits, { choose: guarded(openOrbit), chosen: state.orbit });
}

function showClusters() {
  const rows = state.overview.clusters;
  const header = ["", "Starting cluster", "Length/Å", "Clusters", "Stabilizer", "Parameters"];
  byId("clusters-card").hidden = !rows.length;
  byId("cluster-energy").textContent = "Choose a cluster to see it, and its energy.";
  showRows(byId("clusters"), header, rows, { choose: guarded(openCluster), chosen: -1 });
}

async function openCluster(cluster) {
  state.cluster = cluster;
  const view = await askNewest("cluster", "bond");
  if (!view) return;
  byId("cluster-energy").innerHTML = view.energy_html;
  await draw(view.scene);
}

function draw(scene) {
  state.scene = scene;
  return (state.drawn = plotlyReady.then(() => drawScene(byId("scene"), scene)));
}

async function openOrbit(orbit) {
  Object.assign(state, { orbit, bond: 0 });
  const view = await askNewest("orbit");
  if (!view) return;
  state.view = view;
  byId("orbit-title").textContent = `Orbit ${orbit + 1}: ${view.title}`;
  byId("start").innerHTML = view.start_html;
  byId("status").textContent = "";
  showBonds();
  draw(view.scene);
  await openBond(0);
}

function showBonds() {
  const { bonds, forms_html: forms } = state.view;
  const asMatrices = byId("style").value === "matrices";
  const header = ["", "Bond, and its vector/Å", asMatrices ? "J" : "D (x, y, z) and Γ (xx, yy, zz, xy, xz, yz)"];
  const cells = (k) => {
    const [name, vector, form] = bonds[k];
    const { dm, symmetric, matrix } = forms[form];
    const tensors = markup(asMatrices ? matrix : `D = ${dm}<br>Γ = ${symmetric}`);
    tensors.className = "wraps";
    return [`${k + 1}`, [name, element("div", { className: "soft" }, vector)], tensors];
  };
  showTable(byId("bonds"), header, bonds.length, cells, { choose: guarded(openBond), chosen: state.bond });
}

async function openBond(bond) {
  state.bond = bond;
  const view = await askNewest("bond");
  if (!view) return;
  byId("bond-title").textContent = `Bond ${bond + 1}: ${view.title}`;
  showRows(byId("atoms"), ["Atom", "Fractional", "Cartesian/Å"], view.atoms);
  showList(byId("stabilizer"), view.stabilizer);
  byId("restart").disabled = bond === 0;
  await (state.scene === state.view.scene ? state.drawn : draw(state.view.scene));
  await markBond(byId("scene"), view.ends);
}

async function restart(row, turnsRound) {
  // The starting bond is moved to the top, and the others keep their order.
  const [start, reversed] = state.starts[state.orbit] ?? [0, false];
  const place = row === 0 ? start : row <= start ? row - 1 : row;
  state.starts[state.orbit] = [place, reversed !== turnsRound];
  await analyse();
}

async function copy(text) {
  if (!navigator.clipboard) return save(text, "tex");
  await navigator.clipboard.writeText(text);
  byId("status").textContent = "Copied.";
}

function save(data, suffix, download = `${state.name.replace(/\.[^.]*$/, "")}.${suffix}`) {
  const href = URL.createObjectURL(new Blob([data]));
  element("a", { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function on(target, event, action) {
  (typeof target === "string" ? byId(target) : target).addEventListener(event, guarded(action));
}

async function openFile(file) {
  byId("example").value = "";
  if (file) await open(file.name, file);
}

on("file", "change", (event) => openFile(event.target.files[0]));
on("example", "change", async ({ target }) => {
  if (!target.value) return;
  byId("file").value = "";
  const name = `${target.value}.cif`;
  await open(name, await (await fetch(`examples/${name}`)).blob());
});
for (const control of document.querySelectorAll(".option")) {
  on(control, "change", () => {
    if (!["site_terms", "explain", "frame", "axes", "continuum"].includes(control.id)) state.starts = {};
    return analyse();
  });
}
for (const button of document.querySelectorAll("[data-download]")) {
  on(button, "click", async () => save(await ask(button.dataset.download), button.dataset.download));
}
on("coordinates", "change", showOperations);
on("style", "change", showBonds);
on("restart", "click", () => restart(state.bond, false));
on("reverse", "click", () => restart(0, true));
on("copy-matrix", "click", () => copy(state.view.latex));
on("copy-all", "click", async () => copy(await ask("latex")));
byId("choices").addEventListener("submit", (event) => event.preventDefault());
for (const kind of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(kind, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dropping", kind === "dragover");
  });
}
on(document, "drop", (event) => openFile(event.dataTransfer.files[0]));
