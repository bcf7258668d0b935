"""No slip of a hand may move an ambulance that the planner did not choose. In Chromium."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.page.test_in_a_browser import centre, drag, marker, says, serving
from tests.towns import call, position, table_of


@pytest.fixture(scope="module")
def crowded(browser, tmp_path_factory):
    """So many stations that names show only on hover. "Upper" has its name over "Lower"."""
    folder = tmp_path_factory.mktemp("crowded")
    at = {f"S{n:02}": (4 * (n // 8), 4 * (n % 8)) for n in range(64)}
    at |= {"Upper": (14.5, 14), "Lower": (13.5, 14)}
    stations = pd.DataFrame({"station": name, **position(*km)} for name, km in at.items())
    stations.to_csv(folder / "stations.csv", index=False)
    stations[["station"]].assign(ambulances=1).to_csv(folder / "today.csv", index=False)
    table_of([call(day, 9, 1) for day in range(9)]).to_csv(folder / "calls.csv", index=False)
    files = ["--stations", folder / "stations.csv", "--current", folder / "today.csv"]
    with serving(browser, folder / "calls.csv", *files) as page:
        yield page


@pytest.fixture
def page(crowded):
    yield crowded
    crowded.keyboard.press("Escape")
    while settled(crowded).locator("#undo").is_enabled():
        crowded.click("#undo")
    crowded.click("#whole-area")


def settled(page):
    page.wait_for_timeout(100)
    expect(page.locator("body")).not_to_have_attribute("aria-busy", "true")
    return page


def is_unchanged(page):
    return settled(page).locator("#undo").is_disabled()


def test_a_name_that_shows_on_hover_does_not_take_the_drag(page):
    page.mouse.move(*centre(page, "Upper"))
    name = page.locator('[data-station="Upper"] span').bounding_box()
    x, y = centre(page, "Lower")
    assert name["y"] < y < name["y"] + name["height"]
    page.mouse.move(x, y, steps=8)
    drag(page, (x, y), centre(page, "S10"))
    says(page, "Moved one from Lower to S10")


def test_a_slip_from_a_discs_edge_or_its_name_moves_nothing(page):
    page.fill("#locate", "s27")
    page.keyboard.press("Enter")
    expect(page.locator(".leaflet-popup h2")).to_have_text("S27")
    page.keyboard.press("Escape")
    disc = marker(page, "S27").bounding_box()
    edge = disc["x"] + disc["width"] - 2, disc["y"] + disc["height"] / 2
    drag(page, edge, (edge[0] + 5, edge[1]))
    assert is_unchanged(page)
    name = page.locator('[data-station="S27"] span').bounding_box()
    corner = name["x"] + 3, name["y"] + name["height"] - 3
    drag(page, corner, (corner[0] + 5, corner[1]))
    assert is_unchanged(page)
    page.keyboard.press("Escape")
    drag(page, centre(page, "S27"), (edge[0] + 70, edge[1]))
    says(page, "Moved one from S27")


@pytest.mark.parametrize("ending", ["cancel", "second finger", "lift"])
def test_only_a_touch_that_ends_by_itself_moves_an_ambulance(page, ending):
    session = page.context.new_cdp_session(page)

    def touch(kind, *points):
        fingers = [{"x": x, "y": y, "id": number} for number, (x, y) in enumerate(points)]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})

    (x, y), end = centre(page, "S18"), centre(page, "S19")
    touch("touchStart", (x, y))
    for spot in ((x + 20, y), (x + 30, y), end):
        touch("touchMove", spot)
    if ending == "second finger":
        touch("touchStart", end, (x - 100, y + 30))
    touch("touchCancel" if ending == "cancel" else "touchEnd")
    if ending == "lift":
        says(page, "Moved one from S18 to S19")
    else:
        assert is_unchanged(page)
        assert centre(page, "S18") == pytest.approx((x, y), abs=1)


def test_a_disc_cannot_be_dragged_again_before_its_answer_comes(page):
    drag(page, centre(page, "S09"), centre(page, "S10"))
    expect(marker(page, "S10")).to_have_text("2")
    held = []
    page.route("**/api/desk*", lambda route: held.append(route))
    x, y = centre(page, "S11")
    there = x + 30, y - 30  # a new site
    drag(page, centre(page, "S10"), there)
    drag(page, there, centre(page, "S12"))
    page.wait_for_timeout(100)
    page.unroute("**/api/desk*")  # That lets the request go.
    says(page, "Moved one from S10")
    assert [marker(settled(page), name).inner_text() for name in ("S10", "S12")] == ["1", "1"]


def test_pressing_twice_takes_no_other_stations_ambulance(page):
    page.get_by_role("radio", name="Stations").check()
    page.select_option("#move-source", "S05")
    page.click("#move")
    says(page, "Moved one from S05")
    settled(page).click("#move")
    page.click("#undo")
    assert is_unchanged(page)

    x, y = centre(page, "S00")
    for press_twice in (
        lambda minus: [minus.press("Enter"), settled(page).keyboard.press("Enter")],
        lambda minus: minus.dblclick(delay=300),
    ):
        page.mouse.click(x + 35, y - 35)
        says(page, "Added one at")
        press_twice(settled(page).locator("#station-rows .stepper button").first)
        settled(page).click("#undo")
        settled(page).click("#undo")
        assert is_unchanged(page)


def test_the_table_leads_to_the_map_and_the_view_can_be_reset(page):
    home = centre(page, "S40")
    page.get_by_role("radio", name="Stations").check()
    page.get_by_label("Show S40 on the map").click()
    expect(page.locator(".leaflet-popup h2")).to_have_text("S40")
    assert centre(page, "S40") != pytest.approx(home, abs=20)
    page.click("#whole-area")
    assert centre(page, "S40") == pytest.approx(home, abs=2)
    expect(page.locator("#not-kept")).to_be_visible()
