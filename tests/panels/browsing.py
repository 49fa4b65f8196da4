"""A JupyterLab on loopback, and Chromium's mouse in it, on a laptop's screen and with no other network."""

import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect, sync_playwright

from workbench.commands.lab import copy_examples
from workbench.views.view import TOOLS

PATIENCE = 300_000  # ms; a first run compiles, perhaps on a busy machine
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
SOFTWARE_WEBGL = ["--enable-unsafe-swiftshader", "--disable-gpu-compositing", "--disable-gpu-rasterization"]
SCREEN = {"width": 1366, "height": 768}
OPEN_NOTEBOOK = "async path => { await jupyterapp.commands.execute('docmanager:open', {path}) }"
CLOSE_NOTEBOOK = """async () => {
    const notebook = jupyterapp.shell.currentWidget;
    await notebook.sessionContext.shutdown();
    notebook.dispose();
}"""
expect.set_options(timeout=PATIENCE)


def chromium():
    names = (os.environ.get("WORKBENCH_BROWSER", "chromium"), "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


def require_chromium():
    if chromium() is None:
        end = pytest.fail if os.environ.get("WORKBENCH_REQUIRE_BROWSER") else pytest.skip
        end("needs Chromium on the PATH, or named by WORKBENCH_BROWSER")


@contextmanager
def laboratory(scratch, shares_page=False):
    """With `shares_page`, notebooks open one after another in one page, which takes long to load."""
    folder, home, token = scratch / "lab", scratch / "jupyter", secrets.token_hex()
    home.mkdir(parents=True, exist_ok=True)
    copy_examples(folder)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    flags = [
        *("--no-browser", "--allow-root", "--expose-app-in-browser", "--ip=127.0.0.1", f"--port={port}"),
        *(f"--IdentityProvider.token={token}", "--LabApp.news_url=", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        *(["--KernelManager.transport=ipc"] if os.name == "posix" else []),  # see the root's conftest.py
    ]
    quiet = home / "lab/user-settings/@jupyterlab/apputils-extension/notification.jupyterlab-settings"
    quiet.parent.mkdir(parents=True)
    quiet.write_text('{"fetchNews": "false"}')  # or its question would cover a corner of the page
    # macOS allows 103 bytes for a socket's path, and its own temporary folder takes half of them.
    sockets = tempfile.TemporaryDirectory(dir="/tmp" if os.name == "posix" else None)
    environment = os.environ | {"JUPYTER_CONFIG_DIR": str(home), "JUPYTER_RUNTIME_DIR": sockets.name}
    with (home / "log").open("w") as log:
        command = [sys.executable, "-m", "jupyterlab", *flags]
        server = subprocess.Popen(command, cwd=folder, env=environment, stderr=log)
    try:
        for _ in range(600):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            assert server.poll() is None, (home / "log").read_text()
            time.sleep(0.2)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=chromium(), args=QUIET + SOFTWARE_WEBGL)
            yield Lab(browser, f"http://127.0.0.1:{port}", token, folder, shares_page)
    finally:
        server.terminate()
        server.wait(60)
        sockets.cleanup()


class Lab:
    def __init__(self, browser, address, token, folder, shares_page):
        self.browser, self.address, self.token, self.folder = browser, address, token, folder
        self.shares_page, self.page, self.strays = shares_page, None, []

    def write(self, name, *cells):
        kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
        notebook = nbformat.v4.new_notebook(
            cells=list(map(nbformat.v4.new_code_cell, cells)), metadata=kernel
        )
        nbformat.write(notebook, self.folder / f"{name}.ipynb")
        return f"{name}.ipynb"

    @contextmanager
    def open(self, path):
        """The notebook, run as far as its first panel or view. Nothing may fail, or leave this machine.

        Each notebook has a kernel of its own. A page is not used again after a failure or a change of size.
        """
        page, self.page = self.page or self._new_page(), None
        try:
            page.evaluate(OPEN_NOTEBOOK, path)
            yield Tab(page)
            errors = page.locator(".jp-OutputArea-error, [data-mime-type='application/vnd.jupyter.stderr']")
            assert (self.strays, errors.all_inner_texts()) == ([], [])
            if self.shares_page and page.viewport_size == SCREEN:
                self.page = page
        except AssertionError:
            if "WORKBENCH_SCREENSHOTS" in os.environ:
                page.screenshot(path=Path(os.environ["WORKBENCH_SCREENSHOTS"]) / "failure.png")
            raise
        finally:
            page.evaluate(CLOSE_NOTEBOOK)
            if self.page is None:
                page.close()

    def _new_page(self):
        page = self.browser.new_page(viewport=SCREEN)
        page.set_default_timeout(PATIENCE)
        self.strays = []
        page.route(
            lambda url: not url.startswith(self.address),
            lambda route: (self.strays.append(route.request.url), route.abort()),
        )
        page.goto(f"{self.address}/lab?reset&token={self.token}")
        page.wait_for_function("window.jupyterapp")
        page.evaluate("jupyterapp.restored")
        return page


class Tab:
    def __init__(self, page):
        self.page = page
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
        )
        page.evaluate(
            """async () => {
                const notebook = jupyterapp.shell.currentWidget.content;
                for (const [index, cell] of notebook.widgets.entries()) {
                    if (cell.model.type != 'code') continue;
                    notebook.activeCellIndex = index;
                    await jupyterapp.commands.execute('notebook:run-cell');
                    if (JSON.stringify(cell.model.outputs.toJSON()).includes(': run this notebook')) return;
                }
            }"""
        )
        self.panel = page.locator(".wb-panel").first
        self.picture = Picture(page, page.locator(".wb-view").first)

    def python(self, expression):
        """The text of a value in the notebook's kernel."""
        reply = self.page.evaluate(
            """async expression => {
                const kernel = jupyterapp.shell.currentWidget.sessionContext.session.kernel;
                const request = {code: '', silent: true, user_expressions: {value: expression}};
                return (await kernel.requestExecute(request).done).content.user_expressions.value;
            }""",
            expression,
        )
        assert reply["status"] == "ok", reply
        return reply["data"]["text/plain"]

    def run(self, panel=None, outcome="Done"):
        panel = panel or self.panel
        status = panel.locator(".wb-status").first
        status.evaluate("element => element.querySelector('.widget-html-content').textContent = ''")
        panel.get_by_role("button", name="Run").first.click()
        expect(status).to_have_text(re.compile("Done|Failed"))
        assert outcome in status.inner_text(), panel.locator(".wb-error").all_inner_texts()

    def save(self):
        self.page.evaluate("jupyterapp.shell.currentWidget.context.save()")

    def upload(self, where, *files):
        with self.page.expect_file_chooser() as chooser:
            self.panel.locator(where).get_by_role("button", name="Upload").first.click()
        chooser.value.set_files(files)

    def photograph(self, name, top=None):
        """Keep a picture of the screen, if WORKBENCH_SCREENSHOTS names a folder for it."""
        if "WORKBENCH_SCREENSHOTS" in os.environ:
            if top is not None:
                top.evaluate("element => element.scrollIntoView({block: 'start'})")
            self.page.wait_for_timeout(700)
            self.page.screenshot(path=Path(os.environ["WORKBENCH_SCREENSHOTS"]) / f"{name}.png")


class Picture:
    def __init__(self, page, view):
        self.page, self.view = page, view
        self.plot, self.readout = view.locator(".wb-plot"), view.locator(".wb-readout")
        self.graph = self.plot.locator(".js-plotly-plot").first

    @contextmanager
    def redrawn(self):
        before = self.plot.get_attribute("data-drawn")
        yield
        expect(self.plot).not_to_have_attribute("data-drawn", before or "")

    def ready(self):
        expect(self.plot).to_have_attribute("data-drawn", re.compile(r"\d"))
        self.plot.evaluate("element => element.scrollIntoView({block: 'center'})")
        self.page.wait_for_timeout(300)
        return self

    def tool(self, name):
        self.view.get_by_role("button", name=name, exact=True).click()
        self.page.wait_for_timeout(100)
        expect(self.readout).to_contain_text(TOOLS[name].help)
        self.ready()

    def range(self, axis):
        return self.graph.evaluate("(graph, axis) => graph._fullLayout[axis].range", axis)

    def pixel(self, x, y, pane=""):
        return self.graph.evaluate(
            """(graph, [x, y, pane]) => {
                const [box, layout] = [graph.getBoundingClientRect(), graph._fullLayout];
                const along = (axis, value) => axis._offset + axis.d2p(value);
                const [across, down] = [layout['xaxis' + pane], layout['yaxis' + pane]];
                return [box.left + along(across, x), box.top + along(down, y)];
            }""",
            [x, y, pane],
        )

    def colour(self, x, y, pane=""):
        """The red, green and blue that are painted at a point of a pane."""
        return self.plot.locator("> canvas").evaluate(
            """(canvas, [x, y]) => {
                const box = canvas.getBoundingClientRect();
                return [...canvas.getContext('2d').getImageData(x - box.left, y - box.top, 1, 1).data];
            }""",
            self.pixel(x, y, pane),
        )[:3]

    def drag(self, *points, pane=""):
        """Press at the first point of a pane, pass through the rest, and let go."""
        self.drag_pixels(*(self.pixel(*point, pane) for point in points))

    def drag_pixels(self, first, *rest):
        self.page.mouse.move(*first)
        self.page.mouse.down()
        for pixel in rest:
            self.page.mouse.move(*pixel, steps=4)
        self.page.mouse.up()
