"""The page in headless Chromium, against the real command."""

import contextlib
import re
import signal
import subprocess
import time

import pytest

from tests.rig.bench.benches import bench_text
from tests.rig.panel.benches import EVERY_KIND, HOSTILE, write_quick_junction
from tests.support import RAILRIG, missing, tool

try:
    from playwright.sync_api import expect, sync_playwright
except ImportError:
    sync_playwright = None

FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
PATIENCE = 60


@pytest.fixture(scope="module")
def browser():
    if sync_playwright is None:
        missing("playwright is not installed")
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=tool("chromium"), args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(PATIENCE * 1000)
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda line: "Content Security" in line.text and errors.append(line.text))
    yield page
    page.close()
    assert not errors


@contextlib.contextmanager
def running(folder, *arguments, port=0):
    output = folder / "output.txt"
    command = [*RAILRIG, *map(str, arguments), "--panel", "--panel-address", f"127.0.0.1:{port}"]
    with output.open("w") as file:
        process = subprocess.Popen(command, stdout=file, stderr=subprocess.STDOUT)
    try:
        deadline = time.monotonic() + PATIENCE
        while not (found := re.search(r"panel: (http\S+)\s", output.read_text())):
            assert process.poll() is None and time.monotonic() < deadline, output.read_text()
            time.sleep(0.1)
        yield process, found[1]
    finally:
        process.kill()
        process.wait()


@pytest.fixture
def every_kind(tmp_path):
    (tmp_path / "bench.yaml").write_text(bench_text(EVERY_KIND))
    return tmp_path, "run", tmp_path / "bench.yaml"


def press(page, name):
    page.locator("#inspector").get_by_role("button", name=name, exact=True).click()


def answered(page, words):
    expect(page.locator("#message")).to_contain_text(re.compile(words))


def tile(page, name):
    return page.locator(".tile", has=page.get_by_text(name, exact=True))


def tab(page, name):
    page.locator("#tabs").get_by_text(name).click()


def test_tiles_a_throw_its_telegram_and_faults(page, every_kind):
    with running(*every_kind) as (_, url):
        page.goto(url)
        kinds = ["Point", "Section", "Detection point", "Level crossing", "Signal", "IO system"]
        for name, kind in zip(["W1", "G1", "P1", "LX1", "N1", "IO1"], kinds, strict=True):
            expect(tile(page, name)).to_contain_text(kind)
        expect(page.locator("header")).to_contain_text("SCI-LC codes are provisional")
        assert "token" not in page.url

        tile(page, "W1").click()
        expect(page.locator("#inspector .pattern")).to_have_attribute("data-pattern", "0101")
        press(page, "Throw left")
        answered(page, "Done.*Throw W1 left")
        expect(tile(page, "W1").locator(".badge")).to_contain_text("left")
        expect(page.locator("#inspector .pattern")).to_have_attribute("data-pattern", "1010")

        page.fill("#filter", "w1 cd_move")
        expect(page.locator("#stream tbody tr")).to_have_count(1)
        page.click("#stream tbody tr")
        last = page.locator("#decoded tbody tr").last.locator("td")
        expect(last).to_have_text(["43", "position", "left", "02"])

        press(page, "Inject")
        expect(page.locator("header")).to_contain_text("Faults injected: 1")
        press(page, "Throw right")
        answered(page, "Failed.*movement to right failed")
        expect(page.locator("#stream tbody tr")).to_have_count(1)
        page.click("text=Resume")
        expect(page.locator("#stream tbody tr")).to_have_count(2)
        press(page, "Repair")
        expect(page.locator("header")).not_to_contain_text("Faults injected")

        tile(page, "IO1").click()
        for output in ("out1", "out2"):
            page.locator(f"select[aria-label={output}]").select_option("on")
        press(page, "Set outputs")
        expect(page.locator("#inspector .terminal.on", has_text="out2")).to_be_visible()

        tab(page, "Links")
        page.locator("#sheet").get_by_role("button", name="W1").click()
        press(page, "Inject")
        expect(tile(page, "W1").locator(".badge")).to_have_text("?unknown")
        press(page, "Repair")
        expect(tile(page, "W1")).not_to_contain_text("unknown")

        tile(page, HOSTILE).click()
        press(page, "Throw right")
        answered(page, f"Throw {HOSTILE} right")
        for name in ("Telegrams", "Log", "Links", "Boards"):
            tab(page, name)
            page.fill("#filter", "evil")
            expect(page.locator("#sheet")).to_contain_text(HOSTILE)
            expect(page.locator("#evil, img")).to_have_count(0)


def test_an_mp_and_a_refusal_on_the_diagram(page, tmp_path):
    with running(tmp_path, "run", write_quick_junction(tmp_path)) as (process, url):
        page.goto(url)
        diagram = page.locator("#diagram")
        expect(diagram).to_contain_text(f"{HOSTILE} !")
        press(page, "Force clear the empty emulated sections")
        expect(diagram.locator(".rail.good")).to_have_count(12)
        press(page, "Place a train")
        press(page, "train-1")
        expect(diagram.locator(".rail.active")).to_have_count(1)
        page.select_option("[name=destination]", "TL2")
        press(page, "Request MP")
        answered(page, "Done.*MP for train-1 to TL2")
        for shape in (".mp", ".risk-buffer", ".train"):
            expect(diagram.locator(shape)).to_have_attribute("d", re.compile("M.*L"))
        expect(diagram).to_contain_text("LX1 protected")

        diagram.get_by_text("W1 L", exact=True).click()
        press(page, "Throw right")
        answered(page, "Refused.*lies in a Movement Permission.*train-1.*DPS_IN_MP_EXTENT")

        page.fill("#find", "evil")
        page.press("#find", "Enter")
        press(page, "Restrict")
        expect(diagram.locator(".area-name")).to_have_text("closure")
        expect(page.locator("#evil, img")).to_have_count(0)

        whole = diagram.get_attribute("viewBox")
        page.mouse.move(400, 120)
        page.mouse.wheel(0, -300)
        expect(diagram).not_to_have_attribute("viewBox", whole)

        process.terminate()
        assert process.wait(PATIENCE) == 0
        assert "panel: refused: Throw W1 right" in (tmp_path / "output.txt").read_text()


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="no way to stall a process")
def test_the_page_is_stale_while_the_server_stalls_or_is_gone(page, every_kind):
    banner = page.get_by_text("NOT LIVE", exact=True)
    with running(*every_kind) as (process, url):
        page.goto(url)
        tile(page, "W1").click()
        expect(banner).to_be_hidden()
        process.send_signal(signal.SIGSTOP)
        # Well before the request itself gives up.
        expect(banner).to_be_visible(timeout=8000)
        press(page, "Throw left")
        answered(page, "not live")
        process.send_signal(signal.SIGCONT)
        expect(banner).to_be_hidden()
    expect(banner).to_be_visible()

    with running(*every_kind, port=re.search(r":(\d+)/", url)[1]) as (_, url):
        expect(banner).to_be_hidden()
        press(page, "Throw left")
        answered(page, "need the token")
        page.fill("[name=token]", url)
        page.click("text=Unlock")
        expect(tile(page, "W1").locator(".badge")).to_contain_text("right")
        press(page, "Throw left")
        answered(page, "Done")


def test_the_demo_has_a_train_and_unknown_kinds_of_object_are_shown(page, tmp_path):
    extent = [{"edge": "main", "start": 200_000, "end": 400_000, "direction": "up"}]

    def add_novelty(route):
        news = route.fetch().json()
        news["objects"].append(["aps.flood_plains", "F1", {"area": {"extent": extent}}])
        route.fulfill(json=news)

    with running(tmp_path, "demo", "--out", tmp_path) as (_, url):
        page.route("**/news", add_novelty)
        page.goto(url.partition("#")[0])
        expect(page.locator("#diagram .train-name")).to_contain_text("train-1")
        expect(page.locator("#diagram")).to_contain_text("flood plains: F1")
        tab(page, "APS")
        expect(page.locator("#sheet")).to_contain_text("main 200")
        expect(page.get_by_role("button", name="Place a train")).to_be_disabled()
        page.unroute_all(behavior="ignoreErrors")
