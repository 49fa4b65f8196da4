// Moves files between the browser and the kernel. files.py is the other half.

// Jupyter's server drops a message of over 10 MB without a word, so a file goes up in pieces.
const PIECE = 2 ** 21;

function render({ model, el }) {
  let acknowledged;
  model.on("msg:custom", (message, buffers) => {
    if (message.type == "next") acknowledged?.();
    if (message.type != "download") return;
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob(buffers));
    link.download = message.name;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  });
  // The pictures below are drawn a moment later, and until then the page may be too short to scroll so far.
  function scroll() {
    if (!model.get("wanted")) return;
    const timers = [100, 1000].map((delay) => setTimeout(() => el.scrollIntoView({ block: "start" }), delay));
    for (const event of ["pointerdown", "wheel"]) {
      addEventListener(event, () => timers.forEach(clearTimeout), { once: true, capture: true });
    }
    model.set("wanted", false);
    model.save_changes();
  }
  model.on("change:wanted", () => setTimeout(scroll));
  scroll();
  if (!model.get("uploads")) return;

  const button = el.appendChild(document.createElement("button"));
  button.className = "jupyter-widgets jupyter-button widget-button";
  button.style.width = "100px";
  button.title = "Choose one file or several. A shapefile's parts go up together.";
  const label = (text) => (button.innerHTML = `<i class="fa fa-upload"></i> ${text}`);
  label("Upload");
  const chooser = Object.assign(document.createElement("input"), { type: "file", multiple: true, hidden: true });
  el.appendChild(chooser);
  button.onclick = () => chooser.click();

  const send = (message, buffers) =>
    new Promise((resolve) => {
      acknowledged = resolve;
      model.send(message, undefined, buffers);
    });

  chooser.onchange = async () => {
    const files = Array.from(chooser.files);
    const total = files.reduce((sum, file) => sum + file.size, 0);
    if (!files.length) return;
    button.disabled = true;
    try {
      await send({ type: "begin", size: total });
      if (total > model.get("most")) return;
      let sent = 0;
      for (const file of files) {
        for (let start = 0; start == 0 || start < file.size; start += PIECE) {
          const piece = await file.slice(start, start + PIECE).arrayBuffer();
          await send({ type: "piece", name: file.name }, [piece]);
          label(`${Math.round((100 * (sent += piece.byteLength)) / (total || 1))} %`);
        }
      }
      model.send({ type: "end" });
    } catch (error) {
      model.send({ type: "failed", cause: String(error) });
    } finally {
      chooser.value = "";
      button.disabled = false;
      label("Upload");
    }
  };
}

export default { render };
