// Shows a plotly figure, and tells Python what the pointer does on it. plot.py is the other half,
// and puts paint.js before this script.

const DRAWN = ["lasso", "line", "point"];
const CONFIG = { scrollZoom: true, doubleClick: false, displaylogo: false };
const SVG = "http://www.w3.org/2000/svg";

const isSolid = (trace) => trace.type.endsWith("3d");

// plotly.js comes from the kernel, once for each page, so nothing is fetched from the network.
function loadPlotly(source) {
  const address = () => URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
  globalThis.workbenchPlotly ??= import(address()).then(() => globalThis.Plotly);
  return globalThis.workbenchPlotly;
}

// The pane under a pixel, with a function from pixels to that pane's own coordinates.
function paneAt(graph, block, [x, y]) {
  const layout = graph._fullLayout;
  if (!layout) return null;
  for (const { xaxis, yaxis } of Object.values(layout._plots)) {
    if (!xaxis || !yaxis) continue;
    const within = (value, axis) => value >= axis._offset && value <= axis._offset + axis._length;
    if (within(x, xaxis) && within(y, yaxis)) {
      const place = ([u, v]) => [xaxis.p2d(u - xaxis._offset), yaxis.p2d(v - yaxis._offset)];
      return { place, facts: { axis: xaxis._id, pixel: Math.abs(xaxis.p2d(1) - xaxis.p2d(0)) } };
    }
  }
  const scene = block._fullLayout?.scene?._scene;
  if (!scene?.glplot) return null;
  const [box, whole] = [scene.container, graph].map((element) => element.getBoundingClientRect());
  const place = ([u, v]) => [
    (2 * (u + whole.left - box.left)) / box.width - 1,
    1 - (2 * (v + whole.top - box.top)) / box.height,
  ];
  if (place([x, y]).some((value) => Math.abs(value) > 1)) return null;
  const { projection, view, model } = scene.glplot.cameraParams;
  const camera = [projection, view, model].map((matrix) => Array.from(matrix));
  return { place, facts: { axis: "scene", camera, scale: Array.from(scene.dataScale) } };
}

// plotly's own uirevision lets the zoom creep on axes of equal scale, so those take their present ranges.
function keepZoom(graph, layout, shown) {
  if (shown?.uirevision != layout.uirevision) return;
  for (const [name, axis] of Object.entries(layout)) {
    if (axis.range && String(axis.range) == String(shown[name]?.range)) {
      axis.range = [...graph._fullLayout[name].range];
      axis.uirevision = performance.now();
    }
  }
}

function render({ model, el }) {
  el.classList.add("wb-plot");
  el.style.cssText += "position:relative;width:100%;overflow:hidden;touch-action:none";
  const canvas = el.appendChild(document.createElement("canvas"));
  canvas.style.cssText = "position:absolute;left:0;top:0;height:0";
  const graph = el.appendChild(document.createElement("div"));
  graph.style.position = "relative";
  // A 3D pane is a figure of its own, so that a change in it does not redraw the other panes' axes.
  const block = el.appendChild(document.createElement("div"));
  const sheet = el.appendChild(document.createElementNS(SVG, "svg"));
  sheet.style.cssText = "position:absolute;inset:0;width:100%;height:100%;pointer-events:none";
  const stroke = sheet.appendChild(document.createElementNS(SVG, "polyline"));
  stroke.style.cssText = "fill:#e69f0022;stroke:#d55e00;stroke-width:2;stroke-dasharray:5 3";
  const tip = el.appendChild(document.createElement("div"));
  tip.className = "wb-tip";
  tip.style.cssText =
    "position:absolute;display:none;pointer-events:none;z-index:9;white-space:pre;padding:3px 7px;" +
    "font:12px/1.35 sans-serif;color:#222;background:#fffe;border:1px solid #999;border-radius:3px";

  let figure, shown, overlay = [], drawing = false, outdated = false;
  let gesture, pointer, asked;
  let painted = [], titles = [], nextPaint;
  const plotted = new Map();

  function repaint() {
    cancelAnimationFrame(nextPaint);
    nextPaint = requestAnimationFrame(() => {
      if (graph._fullLayout) paint(canvas, graph._fullLayout, painted, titles);
    });
  }

  // A copy of what a figure is to show, since plotly writes in what it is given, or null if it shows that now.
  function news(element, ...parts) {
    const text = JSON.stringify(parts);
    if (plotted.get(element) == text) return null;
    plotted.set(element, text);
    return JSON.parse(text);
  }

  async function plotAxes(Plotly, traces, { scene, ...wanted }) {
    const dragmode = model.get("gesture") == "zoom" ? "zoom" : "pan";
    const own = [...traces.filter((trace) => !isPainted(trace)), ...standIns(traces.filter(isPainted), wanted)];
    const [data, layout] = news(graph, own, { ...wanted, dragmode }) ?? [];
    if (!data) return;
    const whole = { name: "Show the whole picture", icon: Plotly.Icons.home, click: reset };
    const config = { ...CONFIG, displayModeBar: true, modeBarButtons: [[whole]] };
    keepZoom(graph, layout, shown);
    shown = wanted;
    const isNew = !graph._fullLayout;
    await Plotly.react(graph, data, layout, config);
    if (isNew) for (const event of ["plotly_relayouting", "plotly_relayout"]) graph.on(event, repaint);
  }

  async function plotBlock(Plotly, traces, { scene, margin, font, uirevision, paper_bgcolor }) {
    if (!scene) {
      block.style.display = "none";
      if (plotted.delete(block)) Plotly.purge(block);
      return;
    }
    const { domain, ...rest } = scene;
    const [[left, right], [bottom, top], whole] = [domain.x, domain.y, graph._fullLayout];
    const size = { width: (right - left) * whole.width, height: (top - bottom) * whole.height };
    const [data, layout] = news(block, traces, { scene: rest, margin, font, uirevision, paper_bgcolor, ...size }) ?? [];
    if (!data) return;
    block.style.cssText = `position:absolute;left:${left * whole.width}px;top:${(1 - top) * whole.height}px`;
    await Plotly.react(block, data, layout, { ...CONFIG, displayModeBar: false });
  }

  // Figures that arrive during a redraw are skipped for the latest, so a dragged slider never lags.
  async function draw() {
    outdated = true;
    if (drawing || !figure) return;
    drawing = true;
    try {
      const Plotly = await globalThis.workbenchPlotly;
      while (outdated) {
        outdated = false;
        const [traces, next] = [[...figure.data, ...overlay], figure];
        await plotAxes(Plotly, traces.filter((trace) => !isSolid(trace)), next.layout);
        await plotBlock(Plotly, traces.filter(isSolid), next.layout);
        [painted, titles] = [traces.filter(isPainted), next.titles];
        paint(canvas, graph._fullLayout, painted, titles);
        canvas.textContent = titles.map((title) => title.text).join(". "); // for a screen reader
        el.dataset.drawn = Number(el.dataset.drawn ?? 0) + 1;
        await new Promise(requestAnimationFrame);
      }
    } finally {
      drawing = false;
    }
  }

  async function purge() {
    const Plotly = await globalThis.workbenchPlotly;
    for (const element of plotted.keys()) Plotly.purge(element);
    plotted.clear();
    shown = null;
  }

  const reset = () => purge().then(draw);

  function pixel(event) {
    const box = graph.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  // One question is out at a time, so a busy kernel does not collect a queue of them.
  function ask() {
    const pane = pointer && !asked && paneAt(graph, block, pointer);
    if (!pane) return;
    asked = pointer;
    model.send({ type: "hover", points: [pane.place(pointer)], ...pane.facts });
  }

  function answer(text) {
    const moved = asked != pointer;
    if (pointer) {
      tip.textContent = text;
      tip.style.display = text && paneAt(graph, block, pointer) ? "block" : "none";
      const flipped = pointer[0] + 14 + tip.offsetWidth > el.clientWidth;
      tip.style.left = `${pointer[0] + (flipped ? -14 - tip.offsetWidth : 14)}px`;
      tip.style.top = `${Math.max(0, Math.min(pointer[1] + 10, el.clientHeight - tip.offsetHeight))}px`;
    }
    asked = null;
    if (moved) ask();
  }

  function hideTip() {
    pointer = null;
    tip.style.display = "none";
  }

  function press(event) {
    const kind = model.get("gesture");
    const pane = DRAWN.includes(kind) && event.button == 0 && paneAt(graph, block, pixel(event));
    hideTip();
    if (!pane || event.target.closest(".modebar")) return;
    event.preventDefault(); // so that plotly sees no mouse, and does not pan
    event.stopPropagation();
    el.setPointerCapture(event.pointerId);
    gesture = { kind, pane, pixels: [pixel(event)] };
  }

  function move(event) {
    if (gesture) {
      if (gesture.kind != "lasso") gesture.pixels.length = 1;
      if (gesture.kind != "point") gesture.pixels.push(pixel(event));
      stroke.setAttribute("points", gesture.pixels.join(" "));
    } else if (event.buttons || !paneAt(graph, block, pixel(event))) {
      hideTip();
    } else {
      pointer = pixel(event);
      ask();
    }
  }

  function release(event) {
    if (!gesture) return;
    const { pane, pixels } = gesture;
    model.send({ type: "gesture", points: pixels.map(pane.place), adds: event.shiftKey, ...pane.facts });
    gesture = null;
    stroke.setAttribute("points", "");
  }

  function receive(message) {
    if (message.library) loadPlotly(message.library);
    if (message.tip !== undefined) answer(message.tip);
    if (message.figure) figure = message.figure;
    if (message.overlay) overlay = message.overlay;
    if ((message.figure || message.overlay) && globalThis.workbenchPlotly) draw();
  }

  // The wheel scrolls the page past a picture, and zooms only from a click until the pointer leaves.
  let zooms = false;
  el.addEventListener("pointerdown", () => (zooms = true), true);
  // plotly covers the page while a button is down, and that counts as leaving too.
  el.addEventListener("mouseleave", (event) => (zooms &&= Boolean(event.relatedTarget?.closest(".dragcover"))));
  el.addEventListener("wheel", (event) => zooms || event.stopPropagation(), { capture: true, passive: true });
  el.addEventListener("pointerdown", press, true);
  el.addEventListener("pointermove", move);
  el.addEventListener("pointerup", release);
  el.addEventListener("pointerleave", hideTip);
  model.on("msg:custom", receive);
  model.on("change:gesture", draw);
  let width = 0;
  const watcher = new ResizeObserver(() => {
    if (graph._fullLayout && el.clientWidth && Math.abs(el.clientWidth - graph._fullLayout.width) > 2) {
      if (width != el.clientWidth) globalThis.workbenchPlotly.then(({ Plots }) => Plots.resize(graph).then(draw));
    }
    width = el.clientWidth;
  });
  watcher.observe(el);
  model.send({ type: "hello", needs_library: !globalThis.workbenchPlotly });
  return () => {
    watcher.disconnect();
    purge();
  };
}

export default { render };
