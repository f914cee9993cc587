import base64
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from made_results import NO_BASELINES, RESULT, made, named, nothing_to_cover

from centra_spark.output import report
from centra_spark.output.summary import summarize
from centra_spark.output.wording import claims

NAMES = ["<b>hub</b>", "$x$", "$\\bad{$", "=1+1", "東京", "<script>x=1</script>", '"&amp;']


def chart_texts(html):
    charts = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', html)
    return [list(ElementTree.fromstring(base64.b64decode(svg)).itertext()) for svg in charts]


@pytest.mark.parametrize(
    ("result", "charts"),
    [
        (RESULT, 2),
        (nothing_to_cover(), 0),
        (made(nodes=[], gains=[], certified_ratio=0.0, stopped_by="limit"), 1),
        (made(stopped_by="exact", samples=0, rounds=[], baselines=NO_BASELINES), 1),
        (made(settings={"samples": 9}, rounds=[{"samples": 9}], certified_ratio=None), 1),
        (made(settings={"target": 0.999}, stopped_by="gap"), 2),
    ],
)
def test_every_kind_of_result_has_a_report(result, charts):
    html = report.page(result)
    assert claims.guarantee(summarize(result)) in html
    assert all(caution in html for caution in claims.cautions(summarize(result)))
    assert len(chart_texts(html)) == charts


def test_a_notebook_shows_the_report():
    assert RESULT._repr_html_() in report.page(RESULT)


def test_names_stay_text_in_the_chart():
    curve, _ = chart_texts(report.page(named([*NAMES, "\x00\uffff"])))
    assert {"<b>hub</b>", "$x$", "$\\bad{$", "東京", "Highest degree"} <= set(curve)


def test_a_long_list_of_candidates_is_cut():
    assert "and 99,980 more" in report.page(made(settings={"candidates": list(range(100_000))}))


def test_drawing_is_silent_and_leaves_matplotlib_alone(tmp_path):
    program = """
import sys
from made_results import named
named(["東京", "$x$"])._repr_html_()
import matplotlib
matplotlib.rcParams["text.usetex"] = True
before = list(dict.items(matplotlib.rcParams))
named(list(range(500)))._repr_html_()
assert before == list(dict.items(matplotlib.rcParams))
assert "matplotlib.pyplot" not in sys.modules
"""
    (tmp_path / "file").touch()
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "MPL"))}
    environment |= {"HOME": str(tmp_path / "file"), "PYTHONPATH": str(Path(__file__).parent.parent)}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if program is None:
        pytest.skip("no chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--disable-quic"])


@pytest.mark.system
@pytest.mark.parametrize("width", [1200, 380])
def test_the_page_opens_offline_with_names_as_text(browser, tmp_path, width):
    result = named([*NAMES, "long" * 50])
    result.settings.update(given=NAMES, source="</dd><b>x")
    result.save(tmp_path)
    page = browser.new_page(offline=True, viewport={"width": width, "height": 800})
    requests, messages = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: messages.append(message.text))
    page.goto((tmp_path / "report.html").as_uri())

    assert page.locator("table").first.locator("td.centra-text").all_inner_texts() == result.nodes
    assert page.locator("b, script").count() == 0
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 2
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert messages == []


@pytest.mark.system
def test_the_styles_stay_out_of_the_notebook(browser):
    host = (
        '<div id="host"><h1>a</h1><h2>a</h2><p>a</p><section>a</section><dl><dt>a<dd>a</dl>'
        "<img><table><tr><th>a<td>a</table><svg><path/></svg></div>"
    )
    styles = """[...document.querySelectorAll('#host *')].map(getComputedStyle)
        .map(style => [...style].map(name => style.getPropertyValue(name)))"""
    page = browser.new_page(offline=True)
    page.set_content(host)
    alone = page.evaluate(styles)
    page.set_content(host + RESULT._repr_html_())
    assert page.evaluate(styles) == alone
