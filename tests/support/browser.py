"""Chromium with no network, on a wide screen or a phone."""

import os
import shutil
from contextlib import contextmanager

import pytest

SCREENS = {
    "wide": {"viewport": {"width": 1280, "height": 800}},
    "phone": {"viewport": {"width": 390, "height": 720}, "has_touch": True, "is_mobile": True},
}


@contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        required = os.environ.get("EMCA_REQUIRE_BROWSER")
        (pytest.fail if required else pytest.skip)("chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu", *quiet])


@contextmanager
def opened(browser, path, screen):
    """A page, which must report no error and ask for nothing outside its folder."""
    requests = []
    errors = []
    with browser.new_context(offline=True, **SCREENS[screen]) as context:
        page = context.new_page()
        page.set_default_timeout(120_000)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.goto(path.as_uri())
        yield page
    assert errors == []
    assert [url for url in requests if not url.startswith(path.parent.as_uri())] == []
