// Shows a plotly figure, and tells Python what the pointer does on it. plot.py is the other half.

const DRAWN = ["lasso", "line", "point"];
const SVG = "http://www.w3.org/2000/svg";

// plotly.js comes from the kernel, once for each page, so nothing is fetched from the network.
function loadPlotly(source) {
  const address = () => URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
  globalThis.workbenchPlotly ??= import(address()).then(() => globalThis.Plotly);
  return globalThis.workbenchPlotly;
}

// The pane under a pixel, with a function from pixels to that pane's own coordinates.
function paneAt(graph, [x, y]) {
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
  const scene = layout.scene?._scene;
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

// Lines that are too many for SVG go on a plain canvas, which is quick even with no graphics card.
const isPainted = (trace) => trace.type == "scattergl" && trace.mode == "lines";

function decoded({ bdata }) {
  const text = atob(bdata);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return new Float64Array(bytes.buffer);
}

function paint(canvas, graph, traces) {
  const layout = graph._fullLayout;
  canvas.style.display = traces.length ? "block" : "none";
  if (!layout || !traces.length) return;
  canvas.width = layout.width * devicePixelRatio;
  canvas.height = layout.height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  for (const trace of traces) {
    const [xs, ys] = (trace.points ??= [decoded(trace.x), decoded(trace.y)]);
    const [across, up] = ["x", "y"].map((name) => layout[`${name}axis${trace.xaxis.slice(1)}`]);
    const [[x0, x1], [y0, y1]] = [across.range, up.range];
    pen.save();
    pen.beginPath();
    pen.rect(across._offset, up._offset, across._length, up._length);
    pen.clip();
    pen.strokeStyle = trace.line.color;
    pen.lineWidth = Math.min(trace.line.width, 1);
    pen.beginPath();
    for (let k = 0, isDown = false; k < xs.length; k++) {
      const u = across._offset + (across._length * (xs[k] - x0)) / (x1 - x0);
      const v = up._offset + (up._length * (y1 - ys[k])) / (y1 - y0);
      if (!Number.isNaN(u)) isDown ? pen.lineTo(u, v) : pen.moveTo(u, v);
      isDown = !Number.isNaN(u);
      if (!isDown && k % 64 == 0) {
        pen.stroke(); // one long path would take far longer than many short ones
        pen.beginPath();
      }
    }
    pen.stroke();
    pen.restore();
  }
}

function render({ model, el }) {
  el.classList.add("wb-plot");
  el.style.cssText += "position:relative;width:100%;touch-action:none";
  const graph = el.appendChild(document.createElement("div"));
  const canvas = el.appendChild(document.createElement("canvas"));
  canvas.style.cssText = "position:absolute;inset:0;width:100%;height:100%;pointer-events:none";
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
  let painted = [], nextPaint;

  function repaint() {
    cancelAnimationFrame(nextPaint);
    nextPaint = requestAnimationFrame(() => paint(canvas, graph, painted));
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
        const dragmode = model.get("gesture") == "zoom" ? "zoom" : "pan";
        const whole = { name: "Show the whole picture", icon: Plotly.Icons.home, click: reset };
        const config = { scrollZoom: true, doubleClick: false, displaylogo: false };
        config.modeBarButtons = [[whole]];
        const traces = [...figure.data, ...overlay];
        const { data, layout } = structuredClone({ ...figure, data: traces.filter((t) => !isPainted(t)) });
        for (const { xaxis, yaxis } of traces.filter(isPainted)) data.push({ x: [], y: [], xaxis, yaxis });
        keepZoom(graph, layout, shown);
        shown = figure.layout;
        const isNew = !graph._fullLayout;
        await Plotly.react(graph, data, { ...layout, dragmode }, config);
        if (isNew) for (const event of ["plotly_relayouting", "plotly_relayout"]) graph.on(event, repaint);
        painted = traces.filter(isPainted);
        paint(canvas, graph, painted);
        el.dataset.drawn = Number(el.dataset.drawn ?? 0) + 1;
        await new Promise(requestAnimationFrame);
      }
    } finally {
      drawing = false;
    }
  }

  async function reset() {
    (await globalThis.workbenchPlotly).purge(graph);
    shown = null;
    draw();
  }

  function pixel(event) {
    const box = graph.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  // One question is out at a time, so a busy kernel does not collect a queue of them.
  function ask() {
    const pane = pointer && !asked && paneAt(graph, pointer);
    if (!pane) return;
    asked = pointer;
    model.send({ type: "hover", points: [pane.place(pointer)], ...pane.facts });
  }

  function answer(text) {
    const moved = asked != pointer;
    if (pointer) {
      tip.textContent = text;
      tip.style.display = text && paneAt(graph, pointer) ? "block" : "none";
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
    const pane = DRAWN.includes(kind) && event.button == 0 && paneAt(graph, pixel(event));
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
    } else if (event.buttons || !paneAt(graph, pixel(event))) {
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

  el.addEventListener("pointerdown", press, true);
  el.addEventListener("pointermove", move);
  el.addEventListener("pointerup", release);
  el.addEventListener("pointerleave", hideTip);
  model.on("msg:custom", receive);
  model.on("change:gesture", draw);
  let width = 0;
  const watcher = new ResizeObserver(() => {
    if (graph._fullLayout && el.clientWidth && Math.abs(el.clientWidth - graph._fullLayout.width) > 2) {
      if (width != el.clientWidth) globalThis.workbenchPlotly.then((Plotly) => Plotly.Plots.resize(graph));
    }
    width = el.clientWidth;
  });
  watcher.observe(el);
  model.send({ type: "hello", needs_library: !globalThis.workbenchPlotly });
  return () => {
    watcher.disconnect();
    globalThis.workbenchPlotly?.then((Plotly) => Plotly.purge(graph));
  };
}

export default { render };
