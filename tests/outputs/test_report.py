"""The report, in a real browser."""

import re

import pytest

import jaxloc

QUICK = {"train": "2025-01", "test": "2025-02", "resample": 0}


@pytest.fixture
def opened(browser, tmp_path):
    """Opens an answer's report at a phone's width. It must log, fetch and overflow nothing."""

    def open_report(answer):
        answer.save_report(path := tmp_path / "report.html")
        page, complaints, requests = (
            browser.new_page(viewport={"width": 375, "height": 700}),
            [],
            [],
        )
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert (complaints, requests) == ([], [path.as_uri()])
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        return page

    return open_report


def rows(page, table):
    return [row.locator("td").all_inner_texts() for row in page.locator(f"#{table} tbody tr").all()]


def figure(text):
    return float(re.sub("[%,]| min", "", text))


def test_the_figures_are_the_result_files(opened, answer, tmp_path):
    answer.save(tmp_path / "result.json")
    result, page = jaxloc.Answer.load(tmp_path / "result.json").document, opened(answer)
    tiles = [figure(page.inner_text(f"#{name}")) for name in ("share", "gain", "median", "fleet")]
    expected = [100 * result["test"]["share"], 100 * result["current"]["gain"]["share"]]
    assert tiles == pytest.approx(
        [*expected, result["served"]["response_minutes"]["median"], 8], abs=0.051
    )
    assert {row[0]: int(row[2]) for row in rows(page, "stations") if row[2] != "0"} == answer.plan
    assert [figure(row[3]) for row in rows(page, "periods")][:2] == [
        result[p]["covered"] for p in ("train", "test")
    ]
    assert [figure(row[1]) for row in rows(page, "missed")] == list(
        result["served"]["missed"].values()
    )
    shares = [100 * case["share_queued"] for case in result["stress"]["cases"]]
    assert [figure(row[2]) for row in rows(page, "stress")] == pytest.approx(shares, abs=0.051)
    gains = [100 * step["gain"]["share"] for step in result["by_moves"]]
    assert [figure(row[3]) for row in rows(page, "by-moves")] == pytest.approx(gains, abs=0.051)

    hovers = page.locator("#map title").all_text_contents()
    cells = [
        f"{cell['calls']:,} calls, {cell['missed']:,} missed" for cell in result["map"]["cells"]
    ]
    assert sorted(text for text in hovers if text.endswith("missed")) == sorted(cells)
    assert sum(text.startswith("move") for text in hovers) == len(result["current"]["moves"]) > 0
    assert re.search(r"\d km", page.text_content("#map"))


def test_names_are_shown_as_text(opened, answer):
    page = opened(answer)
    assert "</script><b>x" in [row[0] for row in rows(page, "stations")]
    assert "<i>zone" in [row[0] for row in rows(page, "zones")]
    assert any(
        text.startswith("</script><b>x:") for text in page.locator("#map title").all_text_contents()
    )
    assert page.locator("script, i, b:not([id]), [onload]").count() == 0


def test_the_reports_of_compare_and_fleet(opened, city):
    compared = jaxloc.compare(city, [3, 5], ["mexclp", "mclp"], **QUICK)
    shares = [figure(row[4]) for row in rows(opened(compared), "runs")]
    assert shares == pytest.approx(list(100 * compared.table("runs").test_share), abs=0.051)
    sized = jaxloc.size_fleet(city, 0.5, method="mexclp", **QUICK)
    assert f"is {sum(sized.plan.values())} ambulances" in opened(sized).inner_text("h1")
