"""The review page in real Chromium."""

import shutil

import pytest

from cuffless.storage.lock import sole_writer
from cuffless.storage.recording import RecordingReader
from tests.viewing import LENGTH_S, served

playwright = pytest.importorskip("playwright.sync_api", reason="needs Playwright to drive Chromium")
expect = playwright.expect
BROWSERS = "chromium", "chromium-browser", "google-chrome"
MARKUP = "<img src=x onerror=alert(1)> &amp; ş"


@pytest.fixture(scope="module")
def browser():
    if not (path := next(filter(None, map(shutil.which, BROWSERS)), None)):
        pytest.skip("needs a real browser: install chromium")
    expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.fixture
def page(browser):
    """It must raise no error, and ask nothing of another host."""
    page, faults = browser.new_page(viewport={"width": 1200, "height": 800}), []
    page.on("pageerror", faults.append)
    page.on("request", lambda one: "//127.0.0.1:" in one.url or faults.append(one.url))
    yield page
    page.close()
    assert faults == []


def settle(page):
    page.wait_for_selector("body[data-state]")
    page.wait_for_function("() => !document.querySelector('[aria-busy=true]')")


def point(page, t):
    """Moves the pointer to `t` in the trends of the whole recording."""
    box = page.locator("#trends .surface").bounding_box()
    page.mouse.move(box["x"] + box["width"] * t / LENGTH_S, box["y"] + 0.3 * box["height"])


def drag(page, start_t, end_t):
    for t, press in ((start_t, page.mouse.down), (end_t, page.mouse.up)):
        point(page, t)
        press()


def systolic_at(page, t):
    settle(page)
    point(page, t + 5)
    point(page, t)
    text = page.locator("#trends output").first.text_content()
    return int(text.partition("/")[0]) if text else None


def stored(path):
    with RecordingReader(path) as recording:
        return recording.excluded(), [(cuff.t, cuff.sbp, cuff.dbp) for cuff in recording.cuffs()]


def test_a_reviewer_looks_excludes_corrects_and_undoes(page, visit):
    with served(visit) as site:
        page.goto(site.address)
        before = systolic_at(page, 480)
        assert before == pytest.approx(122, abs=15)

        drag(page, 200, 230)
        expect(page.locator("#where")).to_contain_text("09:03:")
        expect(page.locator("#findings")).to_contain_text("accepted")
        page.keyboard.press("n")
        expect(page.locator("#doubt")).to_contain_text("few good beats")
        expect(page.locator("#strip .reason").first).to_be_visible()

        page.click("text=Exclude")
        drag(page, 400, 560)
        expect(page.locator("#message")).to_contain_text("Excluded 09:06:")
        assert stored(visit)[0] == [pytest.approx((400, 560), abs=1)]
        assert systolic_at(page, 480) is None
        page.keyboard.press("Control+z")
        expect(page.locator("#message")).to_contain_text("Undone")
        assert (stored(visit)[0], systolic_at(page, 480)) == ([], before)

        page.click("#trends .cuff")
        page.fill("[name=sbp]", "12")
        page.keyboard.press("Enter")
        expect(page.locator("#cuff-dialog .error")).to_contain_text("not a possible pressure")
        page.fill("[name=sbp]", "152")
        page.fill("#cuff-dialog [name=time]", "09:02:30")
        page.keyboard.press("Enter")
        expect(page.locator("#cuff-dialog")).to_be_hidden()
        assert stored(visit)[1] == [pytest.approx((150, 152, 78), abs=0.01)]
        assert systolic_at(page, 480) > before + 15

        page.click("#export")
        with page.expect_download() as download:
            page.click("[value='cuff.csv']")
        assert download.value.suggested_filename == "visit-cuff.csv"
        assert "152" in download.value.path().read_text(encoding="utf-8")


def test_names_stay_text_and_a_recording_being_written_cannot_be_edited(page, visit):
    path = visit.rename(visit.with_name(f"{MARKUP}.db"))
    page.set_viewport_size({"width": 420, "height": 700})
    with served(path.parent) as site:
        page.goto(site.address)
        page.get_by_role("link", name=path.name).click()
        settle(page)
        page.keyboard.press("m")
        drag(page, 250, 250)
        page.keyboard.insert_text(MARKUP)
        page.keyboard.press("Enter")
        for place in ("#name", "#marks", "#edits", ".flag"):
            expect(page.locator(place)).to_contain_text(MARKUP)
        assert page.locator("img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 420
        with sole_writer(path):
            expect(page.locator("#facts")).to_contain_text("being written")
            for button in ("#undo", "[data-tool=exclude]"):
                expect(page.locator(button)).to_be_disabled()
