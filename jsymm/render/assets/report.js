// A browser has few WebGL contexts, so a report draws only the orbit that was opened last.
const scenes = JSON.parse(document.getElementById("scenes").textContent);
const view = element("div", { className: "scene" });

function showOrbit(details) {
  if (!details.open) return;
  details.querySelector(".place").append(view);
  drawScene(view, structuredClone(scenes[details.dataset.orbit]));
}

for (const details of document.querySelectorAll("details.orbit")) {
  details.addEventListener("toggle", () => showOrbit(details));
  showOrbit(details);
}
