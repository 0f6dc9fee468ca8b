"""The site that `make docs` builds, in a real browser."""

import os
import subprocess
import sys

import pytest

import emca
from support.browser import chromium, opened
from support.manual import ROOT

pytestmark = pytest.mark.slow
pytest.importorskip("myst_nb")


def build(source, folder, *options):
    words = ["-q", "--fail-on-warning", "-c", ROOT / "docs", *options, source, folder / "site"]
    return subprocess.run(
        [sys.executable, "-m", "sphinx", *words],
        capture_output=True,
        text=True,
        env=os.environ | {"NO_COLOR": "1"},
    )


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs")
    done = build(ROOT / "docs", folder)
    assert done.returncode == 0, done.stderr
    with chromium() as browser, opened(browser, folder / "site" / "index.html", "phone") as page:
        yield folder / "site", page


def test_the_build_fails_on_mathematics_that_it_cannot_set(tmp_path):
    bad = [
        r"\foo x",
        r"\big\{ x",
        r"x^{2",
        r"\frac{a}",
        r"\begin{foo} a \end{foo}",
        r"a & b",
        r"a \\ b",
    ]
    good = r"\left\{ \frac{a}{b} \right\} \quad \forall j \tag{1}"
    (tmp_path / "page.md").write_text("# A\n" + "".join(f"\n$${x}$$\n" for x in [*bad, good]))
    done = build(tmp_path, tmp_path, "-D", "root_doc=page")
    assert done.returncode != 0
    assert [x for x in bad if f"cannot set {x}:" not in done.stderr] == []
    assert done.stderr.count("cannot set") == len(bad)


def test_every_equation_and_its_number_fit_on_a_phone(site):
    folder, page = site
    paths = [path for path in folder.rglob("*.html") if "<math" in path.read_text("utf-8")]
    assert folder / "problem.html" in paths
    for path in paths:
        page.goto(path.as_uri())
        cut = page.locator(".equation, .equation > div").evaluate_all(
            "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.textContent)"
        )
        assert cut == [], path.name
        assert "\\" not in "".join(page.locator("math").all_text_contents())
    page.goto((folder / "problem.html").as_uri())
    assert {"(5)", "(18)"} <= set(page.locator(".equation > span").all_text_contents())


def test_a_search_for_a_task_leads_with_its_guide(site):
    folder, page = site
    page.goto(f"{(folder / 'search.html').as_uri()}?q=add+a+constraint")
    assert page.locator("ul.search a").first.inner_text().startswith("Change the model")


def test_the_names_at_the_top_of_the_api_page_are_links(site):
    folder, page = site
    page.goto((folder / "api.html").as_uri())
    links = page.locator("article a.reference").evaluate_all("all => all.map(a => a.hash)")
    assert {f"#emca.{name}" for name in emca.__all__} <= set(links)
