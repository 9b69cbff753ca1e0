"""Pages opened in a real headless Chromium, which may neither complain nor reach the network.

MAINTOPT_CHROMIUM names a browser that is not on PATH. With MAINTOPT_REQUIRE_BROWSER set, a missing
browser is a failure, not a skip.
"""

import os
import shutil
from pathlib import Path

import pytest

NAMES = ("chromium", "chromium-browser", "google-chrome")
QUIET = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--disable-gpu",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND",
)


def go_without(what, remedy):
    if os.environ.get("MAINTOPT_REQUIRE_BROWSER"):
        pytest.fail(f"The browser tests are required, but there is no {what}. {remedy}")
    pytest.skip(f"The HTML reports were not opened in a browser: there is no {what}. {remedy}")


def find_chromium(playwright):
    if named := os.environ.get("MAINTOPT_CHROMIUM"):
        return shutil.which(named) or pytest.fail(f"MAINTOPT_CHROMIUM: cannot run {named}.")
    return next(
        filter(None, map(shutil.which, (*NAMES, playwright.chromium.executable_path))), None
    )


@pytest.fixture(scope="session")
def browser():
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        go_without("Playwright", 'Run pip install -e ".[test]".')
    with sync_playwright() as playwright:
        if path := find_chromium(playwright):
            chromium = playwright.chromium.launch(executable_path=path, args=QUIET)
            yield chromium
            chromium.close()
            return
    go_without(
        "Chromium",
        "Put chromium on PATH, set MAINTOPT_CHROMIUM, or run playwright install chromium.",
    )


@pytest.fixture
def page_faults():
    """What went wrong in the test's pages. Anything left here at its end fails it."""
    faults = []
    yield faults
    assert not faults, faults


@pytest.fixture
def page_of(browser, page_faults):
    """`page_of(path, width=1280)` is the Playwright page of a local file, once it has loaded."""
    context = browser.new_context(offline=True, service_workers="block")

    def open_page(path, width=1280):
        own = Path(path).resolve().as_uri()

        def block_others(route):
            if route.request.url == own:
                route.continue_()
            else:
                page_faults.append(f"request: {route.request.url}")
                route.abort()

        def note_error(message):
            if message.type == "error":
                page_faults.append(f"console: {message.text}")

        def note_dialog(dialog):
            page_faults.append(f"dialog: {dialog.message}")
            dialog.dismiss()

        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.route("**/*", block_others)
        page.on("console", note_error)
        page.on("dialog", note_dialog)
        page.on("pageerror", lambda error: page_faults.append(f"script: {error}"))
        page.on("websocket", lambda socket: page_faults.append(f"request: {socket.url}"))
        page.goto(own)
        return page

    yield open_page
    for page in context.pages:
        page.evaluate("0")  # Events are delivered only during a call.
    context.close()
