import re
import shutil

import pytest

import okpca_ros
from test.report.vehicle import multirotor


@pytest.fixture(scope="session")
def rotor_model():
    return okpca_ros.train([multirotor(1), multirotor(2)], when="always")


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="needs the extra `test`")
    with playwright.sync_playwright() as driver:
        names = ("chromium", "google-chrome", driver.chromium.executable_path)
        if not (program := next(filter(None, map(shutil.which, names)), None)):
            pytest.skip("needs Chromium: run `make browser`")
        yield driver.chromium.launch(executable_path=program)


class Report:
    """A page in the browser, with no network."""

    def __init__(self, page):
        self.page = page
        self.complaints, self.requests = [], []
        page.on("pageerror", self.complaints.append)
        page.on("dialog", lambda dialog: (self.complaints.append(dialog), dialog.dismiss()))
        page.on("console", lambda note: note.type == "error" and self.complaints.append(note))
        page.on("request", lambda request: self.requests.append(request.url))

    def open(self, path):
        self.page.goto(path.resolve().as_uri())
        self.settle()
        return self.page

    def settle(self):
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        self.page.wait_for_selector("body[aria-busy=false]")

    def click(self, selector):
        self.page.locator(f"{selector} >> visible=true").first.click()
        self.settle()

    def of_chart(self, selector, expression):
        chart = self.page.locator(f"{selector} >> visible=true").first
        return chart.evaluate(f"(chart) => {expression}")

    def range(self):
        """The stretch of time that every chart shows."""
        self.settle()
        charts = self.page.locator(".js-plotly-plot:not(.path, .motors, .spectrum) >> visible=true")
        near = "all.filter((c) => c.getBoundingClientRect().top < 2 * innerHeight)"  # Others wait.
        first, *others = charts.evaluate_all(f"(all) => {near}.map((c) => c.layout.xaxis.range)")
        assert others == [first] * max(len(others), 1)
        return first

    def point(self, selector, x):
        """Where this x lies in the window."""
        self.page.locator(f"{selector} >> visible=true").first.scroll_into_view_if_needed()
        low, high = self.of_chart(selector, "chart.layout.xaxis.range")
        box = self.of_chart(selector, "chart.querySelector('.nsewdrag').getBoundingClientRect()")
        return box["x"] + box["width"] * (x - low) / (high - low), box["y"] + box["height"] / 2

    def hover(self, selector, x):
        """The label at x. Plotly throttles, so one of the mouse's way there may come first."""
        self.page.mouse.move(*self.point(selector, x))
        label = self.page.locator(f"{selector} .hoverlayer", has_text=re.compile(rf"^{x}\.0 s"))
        return label.text_content()

    def drag(self, selector, start, end):
        mouse = self.page.mouse
        mouse.move(*self.point(selector, start))
        mouse.down()
        mouse.move(*self.point(selector, end), steps=3)
        mouse.up()


@pytest.fixture
def report(browser):
    context = browser.new_context(offline=True, viewport={"width": 1200, "height": 1400})
    opened = Report(context.new_page())
    yield opened
    context.close()
    assert opened.complaints == []
    assert [url for url in opened.requests if not url.startswith(("file:", "data:"))] == []
    assert len({url.partition("#")[0] for url in opened.requests if url.startswith("file:")}) == 1
