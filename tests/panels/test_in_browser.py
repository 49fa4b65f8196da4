"""Chromium drives each explore notebook in a JupyterLab on loopback.

Set WORKBENCH_SCREENSHOTS to a folder to keep a picture of each panel.
"""

import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from workbench.commands.lab import copy_examples
from workbench.core.resources import bundled

UPLOADS = {
    "anneal": "synthetic_traces.geojson",
    "flow": "synthetic_traces.geojson",
    "microseismic": "synthetic_events.csv",
    "outcrop": "synthetic_traces.geojson",
    "seismic_response": "synthetic_traces.geojson",
    "well_logs": "synthetic_logs.csv",
}
PATIENCE = 300_000  # ms; a first run compiles, perhaps on a busy machine
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    names = (os.environ.get("WORKBENCH_BROWSER", "chromium"), "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        end = pytest.fail if os.environ.get("WORKBENCH_REQUIRE_BROWSER") else pytest.skip
        end("needs Chromium on the PATH, or named by WORKBENCH_BROWSER")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    """A function from a notebook's path to its address, and the folder that is served."""
    folder, home, token = (
        tmp_path_factory.mktemp("lab"),
        tmp_path_factory.mktemp("jupyter"),
        secrets.token_hex(),
    )
    copy_examples(folder)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    flags = [
        *("--no-browser", "--allow-root", "--expose-app-in-browser", "--ip=127.0.0.1", f"--port={port}"),
        *(f"--IdentityProvider.token={token}", "--LabApp.news_url=", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    environment = os.environ | {"JUPYTER_CONFIG_DIR": str(home), "JUPYTER_RUNTIME_DIR": str(home)}
    with (home / "log").open("w") as log:
        server = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *flags], cwd=folder, env=environment, stderr=log
        )
    try:
        for _ in range(600):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            assert server.poll() is None, (home / "log").read_text()
            time.sleep(0.2)
        yield (lambda path: f"http://127.0.0.1:{port}/doc/tree/{path}?reset&token={token}"), folder
    finally:
        server.terminate()
        server.wait(60)


def run_cells_up_to_the_panel(page):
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
                if (JSON.stringify(cell.model.outputs.toJSON()).includes('Panel: run this')) return;
            }
        }"""
    )
    return page.locator(".wb-panel").first


def press_run(panel):
    panel.get_by_role("button", name="Run").click()
    expect(panel.locator(".wb-status")).to_have_text(re.compile("Done|Failed"), timeout=PATIENCE)
    assert panel.locator(".wb-error").all_inner_texts() == []
    return picture(panel)


def picture(panel):
    return panel.locator(".wb-figure").evaluate(
        """async image => {
            const digest = await crypto.subtle.digest('SHA-1', await (await fetch(image.src)).arrayBuffer());
            return image.naturalWidth && new Uint8Array(digest).join();
        }"""
    )


def nudge(control):
    """Move a slider by ten steps, the way that has room."""
    handle = control.locator(".noUi-handle")
    at_top = float(handle.get_attribute("aria-valuenow")) >= float(handle.get_attribute("aria-valuemax"))
    handle.press("PageDown" if at_top else "PageUp")


def test_every_explore_notebook_is_driven():
    assert {path.stem for path in (bundled("notebooks") / "explore").glob("*.ipynb")} == set(UPLOADS)


@pytest.mark.parametrize("name", UPLOADS)
def test_explore_notebook(browser, lab, name):
    address, folder = lab
    page = browser.new_page(viewport={"width": 1400, "height": 1700})
    page.set_default_timeout(PATIENCE)
    page.goto(address(f"notebooks/explore/{name}.ipynb"))
    panel = run_cells_up_to_the_panel(page)
    status = panel.locator(".wb-status")

    nudge(panel.locator(".wb-inputs .widget-slider").first)
    first = press_run(panel)
    if "WORKBENCH_SCREENSHOTS" in os.environ:
        panel.screenshot(path=Path(os.environ["WORKBENCH_SCREENSHOTS"]) / f"{name}.png")

    source = panel.locator(".wb-figure").get_attribute("src")
    nudge(panel.locator(".wb-views .widget-slider").first)
    expect(panel.locator(".wb-figure")).not_to_have_attribute("src", source, timeout=PATIENCE)
    second = picture(panel)

    with page.expect_file_chooser() as chooser:
        panel.get_by_role("button", name="Upload").first.click()
    chooser.value.set_files(folder / "data" / UPLOADS[name])
    expect(status).to_contain_text("press Run", timeout=PATIENCE)
    assert len({first, second, press_run(panel)}) == 3
    panel.locator(".wb-reading summary").click()
    expect(panel.locator(".wb-reading table")).to_contain_text("quantity")
    if "WORKBENCH_SCREENSHOTS" in os.environ:
        panel.screenshot(path=Path(os.environ["WORKBENCH_SCREENSHOTS"]) / f"{name}-uploaded.png")

    panel.get_by_role("button", name="Save").click()
    expect(status).to_contain_text("Saved", timeout=PATIENCE)
    assert (
        page.locator(".wb-error, [data-mime-type='application/vnd.jupyter.stderr']").all_inner_texts() == []
    )
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    page.close()
