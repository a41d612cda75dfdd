"""JupyterLab in a real browser: the live view, and a report made from within a notebook. It takes Chromium."""

import os
import re
import socket
import subprocess
import sys
import time
from contextlib import suppress

import pytest
from playwright.sync_api import expect, sync_playwright

from awehps import load_study
from awehps.report import make_report, verify
from awehps.report.pdf import QUIET_FLAGS, find_browser
from tests.notebooks import write_notebook

TOKEN = "for-this-test"
expect.set_options(timeout=60_000)


@pytest.fixture
def lab(tmp_path):
    """Opens a notebook of ``tmp_path`` in JupyterLab, runs its cells, and returns the page."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}"]
    command += [f"--IdentityProvider.token={TOKEN}", "--LabApp.expose_app_in_browser=True"]
    command += ["--LabApp.news_url=None", "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    command += ["--LabApp.extension_manager=readonly"]
    own_settings = {f"JUPYTER{name}_DIR": str(tmp_path / ".jupyter") for name in ("_CONFIG", "_DATA", "_RUNTIME")}
    server = subprocess.Popen(command, cwd=tmp_path, env=os.environ | own_settings, stderr=subprocess.DEVNULL)
    try:
        while server.poll() is None:
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.2)
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=find_browser(), args=list(QUIET_FLAGS))
            page = browser.new_page(viewport={"width": 1500, "height": 1300})

            def opened(name):
                page.goto(f"http://127.0.0.1:{port}/lab/tree/{name}?token={TOKEN}")
                expect(page.get_by_text("(ipykernel) | Idle")).to_be_visible()
                run_all(page)
                return page

            yield opened
    finally:
        server.terminate()
        server.wait()


def run_all(page):
    page.evaluate("() => { window.jupyterapp.commands.execute('notebook:run-all-cells') }")


def test_the_sliders_redraw_the_verdict_and_the_figures_and_the_button_saves(lab, tmp_path):
    write_notebook(tmp_path / "live.ipynb", "from awehps.report import live_view\nlive_view()")
    page = lab("live.ipynb")
    expect(page.get_by_text(re.compile("The kite pays.*342,808"))).to_be_visible()
    pictures = page.locator("img.widget-image")
    before = [picture.get_attribute("src") for picture in pictures.all()]

    handle = page.locator(".widget-slider", has_text="Support [EUR/MWh]").locator(".noUi-handle")
    place = handle.bounding_box()
    handle.hover()
    page.mouse.down()
    page.mouse.move(place["x"] - 400, place["y"], steps=10)
    expect(page.get_by_text(re.compile("The kite does not pay.*178,344"))).to_be_visible()  # before it is let go
    page.mouse.up()
    page.get_by_label("Strategy").select_option("optimal")
    expect(page.get_by_text(re.compile("The kite does not pay.*178,344"))).to_be_hidden()
    for picture, source in zip(pictures.all(), before, strict=True):
        expect(picture).not_to_have_attribute("src", source)

    page.get_by_role("button", name="Save study").click()
    expect(page.get_by_text("Saved my_study.yml.")).to_be_visible()
    page.screenshot(path=tmp_path / "live.png")
    moved = {"support.level_eur_per_mwh": 0, "dispatch.strategy": "optimal"}
    assert load_study(tmp_path / "my_study.yml") == load_study(None, moved)


def test_edit_run_and_report_from_within_a_notebook(lab, tmp_path):
    cells = [
        "study_file = None\ndiscount_rat = 0.05",
        "from awehps.report import make_report, start_chapter\nstart_chapter('mine', globals()).results",
        "make_report('mine.ipynb');",
    ]
    write_notebook(tmp_path / "mine.ipynb", *cells)
    page = lab("mine.ipynb")
    error = page.locator("[data-mime-type='application/vnd.jupyter.stderr']", has_text="InputError")
    expect(error).to_have_text("InputError: unknown parameter 'discount_rat': did you mean 'discount_rate'?")

    page.locator(".jp-Cell .cm-content").first.fill("study_file = None\ndiscount_rate = 0.05")
    run_all(page)
    expect(error).to_contain_text("save it")
    page.keyboard.press("Control+s")
    expect(page.locator(".jp-mod-dirty")).to_have_count(0)
    run_all(page)
    page.get_by_role("link", name="reports/index.html").click()
    expect(page.frame_locator("iframe").get_by_text("finance.discount_rate = 0.05")).to_be_visible()
    page.screenshot(path=tmp_path / "report.png")
    assert verify(tmp_path / "reports").reproduces


def test_the_pdf_holds_the_report_and_goes_when_that_changes(tmp_path):
    notebook = write_notebook(tmp_path / "mine.ipynb", "# Title", "print('The answer is', 6 * 7)")
    pdf = make_report(notebook, out=tmp_path / "my réport", pdf=True).with_name("report.pdf")
    assert "The answer is 42" in subprocess.run(["pdftotext", pdf, "-"], capture_output=True, text=True).stdout
    make_report(write_notebook(notebook, "print(43)"), out=pdf.parent)
    assert not pdf.exists()
