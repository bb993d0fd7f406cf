"""The report and the 3D view, in headless Chromium."""

import contextlib
import shutil
import threading

import pytest

from rlss_hw.record.log.reader import FlightLog
from rlss_hw.ui.view.timeline import Timeline
from tests.record.flights import CONFIG, NAMES, SCRIPT

FLAGS = [
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
]
LOCAL = ("file:", "data:", "blob:", "http://127.0.0.1:", "ws://127.0.0.1:")


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture
def page(browser):
    """It fails the test on a console error, a request to the outside, or a name that ran."""
    page, errors, urls = browser.new_page(viewport={"width": 640, "height": 400}), [], []
    page.set_default_timeout(90_000)
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("request", lambda request: urls.append(request.url))
    page.on("websocket", lambda socket: urls.append(socket.url))
    yield page
    page.close()
    assert errors == []
    assert [url for url in urls if not url.startswith(LOCAL)] == []


def leave(page):
    """While the server is still there."""
    assert page.evaluate("window.hit") is None
    assert page.locator("img[src=x]").count() == 0
    page.close()


def test_report(page, run):
    page.goto((run / "report.html").as_uri())
    page.wait_for_selector("body.drawn")
    assert page.inner_text("body").startswith("Mission incomplete")
    assert page.inner_text("header p").startswith(f"{SCRIPT}: its battery")
    assert set(NAMES) <= set(page.locator(".plot .legendtext").all_text_contents())
    assert page.locator(".plot canvas").count() > 0
    assert page.locator(".charts .plot:has(.js-line)").count() == 8
    page.get_by_text("latest console text").click()
    assert page.get_by_text("<b>assert</b> failed").is_visible()
    leave(page)


def test_recorded_flight_opens_at_its_trouble_and_seeks(page, run):
    pytest.importorskip("viser")
    from rlss_hw.ui.view.player import Player

    with contextlib.closing(Player(Timeline.of_log(FlightLog(run)), 0)) as player:
        threading.Thread(target=player.run, daemon=True).start()
        page.goto(player.url)
        page.get_by_text(f"{SCRIPT} battery low → lands").wait_for()
        page.locator("input[inputmode=decimal]").first.fill("0.5")
        page.get_by_text("s · Takeoff").wait_for()
        leave(page)


def test_live_view(page, tape):
    pytest.importorskip("viser")
    from rlss_hw.ui.view.live import LiveView

    with LiveView(CONFIG, port=0) as view:
        page.goto(view.url)
        page.get_by_text("3 drones in 4 × 4 × 2 m").wait_for()
        tape.play(view)
        page.get_by_text("s · Mission incomplete").wait_for()
        assert page.get_by_text(f"{SCRIPT}: its battery").is_visible()
        leave(page)
