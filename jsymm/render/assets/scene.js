// The 3D view of an orbit, with a slider for each DM parameter.
// Traces 0 to 2 are the arrows' shafts, their heads, and the chosen bond.
"use strict";

function element(name, properties = {}, ...children) {
  const node = Object.assign(document.createElement(name), properties);
  node.append(...children);
  return node;
}

function moveArrows(plot, scene, weights) {
  const heads = { visible: [weights.some(Boolean)] };
  const shafts = {};
  ["x", "y", "z"].forEach((axis, k) => {
    const arrows = scene.arrows.map((basis) =>
      basis.reduce((sum, vector, p) => sum + weights[p] * vector[k], 0),
    );
    const middles = plot.data[0][axis].filter((_, place) => place % 3 === 0);
    shafts[axis] = [middles.flatMap((middle, n) => [middle, middle + arrows[n], null])];
    heads[axis] = [middles.map((middle, n) => middle + arrows[n])];
    heads["uvw"[k]] = [arrows];
  });
  Plotly.restyle(plot, shafts, [0]);
  Plotly.restyle(plot, heads, [1]);
}

function fillPanel(plot, { scene, meta }) {
  const shape = plot.clientWidth / (plot.clientHeight - 40);
  if (!(shape > 0)) return;
  const height = Math.max(meta.size[0] / shape, meta.size[1]);
  for (const axis of "xyz") scene.aspectratio[axis] = (4 * meta.reach[axis]) / height;
}

async function drawScene(holder, scene) {
  if (!holder.firstChild) {
    const plot = element("div", { className: "plot", role: "group" });
    plot.ariaLabel = scene.label ?? "3D view of the cell, the bonds and their DM vectors";
    holder.append(plot, element("div", { className: "controls" }));
  }
  const [plot, controls] = holder.children;
  const sliders = [];
  const labels = Object.entries(scene.values).map(([name, value]) => {
    const slider = element("input", { type: "range", min: -1, max: 1, step: 0.05, value, ariaLabel: name });
    const shown = element("output", { value: value.toFixed(2) });
    slider.addEventListener("input", () => {
      shown.value = slider.valueAsNumber.toFixed(2);
      moveArrows(plot, scene, sliders.map((each) => each.valueAsNumber));
    });
    sliders.push(slider);
    return element("label", { className: "inline" }, name, slider, shown);
  });
  controls.replaceChildren(...(labels.length ? labels : [scene.caption]));
  fillPanel(plot, scene.figure.layout);
  const buttons = [["orbitRotation", "pan3d", "resetCameraDefault3d", "toImage"]];
  const options = { responsive: true, displaylogo: false, modeBarButtons: buttons };
  await Plotly.react(plot, scene.figure.data, scene.figure.layout, options);
}

function markBond(holder, [x, y, z]) {
  return Plotly.restyle(holder.firstChild, { x: [x], y: [y], z: [z] }, [2]);
}
