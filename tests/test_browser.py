"""The explorer in real JupyterLab. Run by `make browser-test`; the screenshot goes to build/."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time

import pytest

pytestmark = pytest.mark.browser

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.fixture
def lab(root, tmp_path):
    """The address of a private JupyterLab on loopback, open at a copy of the explorer."""
    shutil.copy(root / "notebooks" / "explorer.ipynb", tmp_path)
    token, runtime = secrets.token_hex(), tmp_path / "runtime"
    environment = os.environ | {
        "JUPYTER_TOKEN": token,
        "JUPYTER_RUNTIME_DIR": str(runtime),
        "JUPYTER_CONFIG_DIR": str(tmp_path / "config"),
        "JUPYTER_DATA_DIR": str(tmp_path / "data"),
        "PATH": os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"],
    }
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    command += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as server:
        try:
            deadline = time.monotonic() + 90
            while not (found := list(runtime.glob("jpserver-*.json"))):
                assert server.poll() is None and time.monotonic() < deadline, "no server started"
                time.sleep(0.5)
            time.sleep(1)
            port = json.loads(found[0].read_text())["port"]
            yield f"http://127.0.0.1:{port}/lab/tree/explorer.ipynb?token={token}"
        finally:
            server.terminate()


def test_moving_a_slider_changes_the_picture(root, lab):
    from playwright.sync_api import expect, sync_playwright

    chromium = (
        os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    )
    assert chromium, "install Chromium, or name it in the variable CHROMIUM"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(viewport={"width": 1400, "height": 1300})
        page.set_default_timeout(90_000)
        page.goto(lab)
        page.get_by_text("| Idle").wait_for()
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator("#jp-mainmenu-run").get_by_text("Run All Cells", exact=True).click()
        image, step = (
            page.locator("img.widget-image"),
            page.locator(".widget-slider", has_text="step"),
        )
        image.wait_for()
        page.get_by_text("| Idle").wait_for()
        step.scroll_into_view_if_needed()
        source, before = image.get_attribute("src"), image.screenshot()
        step.locator(".noUi-handle").drag_to(step.locator(".noUi-base"))  # to the middle
        expect(image).not_to_have_attribute("src", source, timeout=60_000)
        expect(step.locator(".widget-readout")).not_to_have_text("10")
        assert image.screenshot() != before
        page.screenshot(path=root / "build" / "explorer.png")
