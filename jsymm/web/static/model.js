// The values of a model. What is typed stays here, for each file, whatever the server answers.
"use strict";

const typedByFile = new Map();
let fields = new Map();
let newestForm = 0;
let newestReply = 0;

function typed() {
  if (!typedByFile.has(state.name)) typedByFile.set(state.name, {});
  return typedByFile.get(state.name);
}

function fieldsOf(group, hints) {
  const labels = Object.entries(hints).map(([name, placeholder]) => {
    const value = typed()[group.key]?.[name] ?? group.saved[name] ?? "";
    const input = element("input", { type: "text", name, value, placeholder, autocomplete: "off" });
    input.addEventListener("input", () => {
      (typed()[group.key] ??= {})[name] = input.value;
      byId("prediction").hidden = true;
      newestReply++;
    });
    fields.set(`${group.key}/${name}`, input);
    return element("label", {}, name, input, element("span", { className: "fault" }));
  });
  return element("div", { className: "controls" }, ...labels);
}

function groupOf(group) {
  const set = element("fieldset", {}, element("legend", {}, group.title), fieldsOf(group, group.shown));
  const names = Object.keys(group.more);
  if (!names.length) return set;
  // A cluster can have hundreds of anisotropic parameters, so their fields are made on demand.
  const more = element("details", {}, element("summary", {}, "Anisotropic terms"));
  const fill = () => more.children.length > 1 || more.append(fieldsOf(group, group.more));
  more.addEventListener("toggle", fill);
  more.open = names.some((name) => typed()[group.key]?.[name] || group.saved[name]);
  if (more.open) fill();
  set.append(more);
  return set;
}

async function showForm() {
  const ticket = ++newestForm;
  newestReply++;
  for (const id of ["prediction", "model-error"]) byId(id).hidden = true;
  for (const id of ["values", "model-notes"]) byId(id).replaceChildren();
  if (!byId("model").open) return;
  const { unit, groups } = JSON.parse(await ask("form"));
  if (ticket !== newestForm) return;
  fields = new Map();
  const lead = `Values are in ${unit}, for spins of length S. J > 0 is antiferromagnetic. An empty field has the value that it shows in grey.`;
  byId("values").replaceChildren(element("p", { className: "soft" }, lead), ...groups.map(groupOf));
}

function complain(...parts) {
  byId("model-error").replaceChildren(...parts);
  byId("model-error").hidden = false;
}

function showFaults(faults) {
  const messages = new Map(
    Object.entries(faults).flatMap(([key, own]) => Object.entries(own).map(([name, text]) => [`${key}/${name}`, text])),
  );
  for (const [key, input] of fields) {
    input.ariaInvalid = messages.has(key);
    input.nextSibling.textContent = messages.get(key) ?? "";
    const more = input.parentElement.parentElement.parentElement;
    if (messages.has(key) && "open" in more) more.open = true;
  }
  if (messages.size) complain("Correct the marked values.");
  fields.get(messages.keys().next().value)?.focus();
  return messages.size > 0;
}

// The reply, or null once a fault is shown.
async function askWithValues(view, extra = {}) {
  const ticket = ++newestReply;
  byId("model-error").hidden = true;
  try {
    const reply = JSON.parse(await ask(view, { values: typed(), ...extra }));
    if (ticket !== newestReply && view === "prediction") return null;
    showList(byId("model-notes"), reply.notes);
    return showFaults(reply.faults) ? null : reply;
  } catch ({ message }) {
    showFaults({});
    const drop = [...message.matchAll(/--drop ([a-z0-9-]+)/g)].map((match) => match[1]);
    const onclick = guarded(() => download(extra.target, drop));
    const offer = element("button", { onclick }, "Leave that out and download");
    complain(message.split(" To leave that out")[0], " ", ...(drop.length ? [offer] : []));
    return null;
  }
}

async function predict() {
  const reply = await askWithValues("prediction");
  if (!reply) return;
  byId("prediction").hidden = false;
  byId("prediction-text").textContent = reply.text;
  await plotlyReady;
  const caption = "The spins of this state, in its magnetic cell.";
  await drawScene(byId("state"), { figure: reply.state, values: {}, caption, label: "3D view of the spins" });
  await Plotly.react(byId("chart"), reply.chart.data, reply.chart.layout, { responsive: true, displaylogo: false });
}

async function download(target, drop = []) {
  const reply = await askWithValues("export", { target, drop });
  if (reply) save(Uint8Array.from(atob(reply.data), (letter) => letter.charCodeAt(0)), "", reply.name);
}

on("model", "toggle", () => (byId("model").open ? showForm() : null));
on("values", "submit", (event) => {
  event.preventDefault();
  return predict();
});
on("save-model", "click", () => download("model"));
on("export", "click", () => download(byId("target").value));
