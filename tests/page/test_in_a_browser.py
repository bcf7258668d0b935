"""`jaxloc serve` itself, with real clicks, drags and keys."""

import contextlib
import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

import jaxloc
from jaxloc.cli.app import app
from jaxloc.cli.shared import load_sample_on_roads
from jaxloc.inputs.sample import TODAY, TRAIN
from tests.towns import DAY_AND_NIGHT, call, roster_of, stations_at, table_of

MARKUP = "<img src=x onerror=alert(1)>"
expect.set_options(timeout=30_000)


@contextlib.contextmanager
def serving(browser, *words):
    """The page may log nothing but a refusal, and fetch nothing from elsewhere."""
    # A process that was started in the background inherits a deaf ear for Ctrl-C.
    hearing = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    command = [sys.executable, "-c", f"{hearing}; import jaxloc.cli.app as a; a.main()", "serve"]
    command += [*map(str, words), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().strip()
            origin = re.fullmatch(r"(http://127\.0\.0\.1:\d+/)\?token=[\w-]{20,}", address)[1]
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            complaints, requests = [], []
            page.on("console", lambda message: complaints.append(message.text))
            page.on("pageerror", lambda error: complaints.append(str(error)))
            page.on("request", lambda request: requests.append(request.url))
            page.goto(address)
            page.wait_for_selector("#share")
            yield page
            page.close()
            assert [each for each in complaints if "status of 400" not in each] == []
            assert [each for each in requests if not each.startswith(origin)] == []
            if os.name == "posix":
                server.send_signal(signal.SIGINT)
                assert server.wait(30) == 0
        finally:
            server.kill()


def marker(page, station):
    return page.locator(f'#map [data-station="{station}"] b')


def centre(page, station):
    box = marker(page, station).bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()


def opacity_at(page, station):
    """Of the squares."""
    return page.locator(".leaflet-squares-pane canvas").evaluate(
        """async (canvas, [x, y]) => {
            await new Promise(requestAnimationFrame);
            const { left, top } = canvas.getBoundingClientRect();
            const pixel = new OffscreenCanvas(1, 1).getContext("2d");
            pixel.drawImage(canvas, left - x, top - y);
            return pixel.getImageData(0, 0, 1, 1).data[3];
        }""",
        list(centre(page, station)),
    )


def says(page, status):
    expect(page.locator("#status")).to_contain_text(status)


def test_a_meeting_on_the_sample_city(browser, tmp_path):
    log = load_sample_on_roads()

    def shows(plan):
        share = jaxloc.evaluate(log, plan, test=TRAIN).share
        expect(page.locator("#share")).to_have_text(f"{share:.1%}")
        expect(page.locator("body")).not_to_have_attribute("aria-busy", "true")

    with serving(browser) as page:
        shows(TODAY)
        expect(page.locator("#title")).to_contain_text("synthetic")
        drag(page, centre(page, "Market Square"), centre(page, "Northgate"))
        plan = TODAY | {"Market Square": 1, "Northgate": 1}
        shows(plan)
        expect(marker(page, "Market Square")).to_have_text("1")

        x, y = home = centre(page, "Airfield")
        drag(page, home, (x + 6, y + 5))  # back onto its own station
        assert centre(page, "Airfield") == home
        drag(page, home, (200, 600))  # beside the map
        page.mouse.move(*home)
        page.mouse.down()
        page.mouse.move(x + 60, y + 90, steps=3)
        page.keyboard.press("Escape")
        page.mouse.up()
        page.locator("#legend").click()
        assert centre(page, "Airfield") == home

        # Held by its edge, and dropped on a name. The click that ends a drag adds nothing.
        name = page.locator('[data-station="South Common"] span').bounding_box()
        drag(page, (x + 9, y), (name["x"] + 4, name["y"] + 8))
        says(page, "Moved one from Airfield to South Common")
        page.click("#undo")
        shows(plan)

        page.locator('[data-station="Eastwood"] span').click()
        page.locator(".leaflet-popup").get_by_label("Add one at Eastwood").click()
        shows(plan | {"Eastwood": 1})
        page.mouse.click(x + 60, y + 90)  # It only closes the popup.
        page.keyboard.press("Control+z")
        shows(plan)

        page.mouse.click(x + 60, y + 90)
        says(page, "Added one at")
        site = page.locator("#map .site").get_attribute("data-station")
        assert centre(page, site) == pytest.approx((x + 60, y + 90), abs=2)
        drag(page, centre(page, site), (x + 30, y - 60))
        says(page, f"Moved one from {site}")
        expect(page.locator("#map .site")).to_have_count(1)

        page.click("#suggest")
        says(page, "Best next move")
        page.fill("#max-moves", "1")
        page.click("#optimise")
        says(page, "Optimised")
        with page.expect_download() as download:
            page.click("#download-table")
        download.value.save_as(tmp_path / "plan.csv")
        shows(tmp_path / "plan.csv")

        # The squares are where the calls are: at the market, and not outside the town.
        page.get_by_label("Calls", exact=True).check()
        assert opacity_at(page, "Market Square") > 200
        assert opacity_at(page, "South Common") == opacity_at(page, "Heath") == 0

        before = centre(page, "Heath")
        drag(page, (x - 40, y + 150), (x + 40, y + 150))  # pans, and is no click
        page.locator(".leaflet-control-zoom-in").click()
        page.get_by_label("Change against today").check()
        page.wait_for_timeout(600)
        looked_at = centre(page, "Heath")
        assert looked_at != before
        page.reload()
        shows(tmp_path / "plan.csv")
        expect(page.locator("#legend-title")).to_contain_text("Calls gained")
        assert centre(page, "Heath") == pytest.approx(looked_at, abs=2)
        expect(page.locator("#undo")).to_be_enabled()

        page.click("#look")
        expect(page.locator("#period")).to_contain_text("Test period")
        with page.expect_download() as download:
            page.click("#download-report")
        report = download.value.path().read_text("utf-8")
        assert f'id="share">{page.inner_text("#share")}<' in report
        assert "This is a synthetic city" in report


def test_a_roster_by_keyboard_alone_with_names_that_stay_text(browser, tmp_path):
    calls = [call(day, hour, 20, zone=MARKUP) for day in range(5) for hour in (3, 9, 12, 15)]
    table_of(calls).to_csv(tmp_path / "calls.csv", index=False)
    stations_at(**{"A": 0, MARKUP: 20}).to_csv(tmp_path / "stations.csv", index=False)
    DAY_AND_NIGHT.to_csv(tmp_path / "shifts.csv", index=False)
    roster_of((MARKUP, "day", 1), (MARKUP, "night", 1)).to_csv(
        tmp_path / "current.csv", index=False
    )
    keys = [f'{name} = "{name}.csv"' for name in ("calls", "stations", "shifts", "current")]
    (tmp_path / "city.toml").write_text("\n".join(keys))

    def press(control, *keys):
        for _ in range(60):
            if control.evaluate("element => element === document.activeElement"):
                break
            page.keyboard.press("Tab")
        for key in keys:
            page.keyboard.press(key)

    with serving(browser, tmp_path / "city.toml") as page:
        press(page.locator("#shift"), "ArrowDown")
        press(page.get_by_role("radio", name="Figures"), "ArrowRight")
        press(page.locator("#move"), "Enter")
        says(page, f"Moved one from {MARKUP} to A (night).")
        expect(page.locator("#share")).to_have_text("75.0%")

        press(page.get_by_label("Add one at A"), "Enter")
        says(page, "Added one at A (night)")
        page.keyboard.press("Enter")  # The new row's button has the focus.
        expect(marker(page, "A")).to_have_text("3")
        press(page.get_by_label(f"Pin {MARKUP}"), "Space")
        expect(page.locator("#map .pinned")).to_have_count(1)
        press(page.locator("#latitude"), *"40.17", "Tab", *"75", "Enter")
        expect(page.locator("#error")).to_contain_text("km from the nearest station")
        press(page.locator("#longitude"), "Home", "-", "Enter")
        expect(page.locator("#share")).to_have_text("100.0%")
        expect(page.locator("#error")).to_be_hidden()

        press(page.get_by_role("radio", name="Stations"), "ArrowRight")
        press(page.locator("#plan-name"), *MARKUP, "Enter")
        expect(page.locator("#plan-rows .kept b")).to_have_text(MARKUP)
        marker(page, MARKUP).click()
        expect(page.locator(".leaflet-popup h2")).to_have_text(MARKUP)
        assert page.locator("img").count() == 0


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--speed", "60"], "--speed would have no effect on the sample city"),
        (["--port", "70000"], "--port must be"),
        (["--port", "BUSY"], "Cannot listen on port"),
    ],
)
def test_what_cannot_be_served_is_refused(words, said):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        words = [word.replace("BUSY", str(busy.getsockname()[1])) for word in words]
        result = CliRunner().invoke(app, ["serve", *words], catch_exceptions=False)
    assert (result.exit_code, said in result.output) == (2, True)


def test_it_listens_on_this_machine_alone():
    from jaxloc.page.server import open_socket

    with open_socket(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


def test_without_the_extra_it_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "waitress", None)
    assert 'pip install ".[page]"' in CliRunner().invoke(app, ["serve"]).output


def test_the_what_if_panel_sets_replaces_and_removes_a_change(browser, city):
    def expect_share(*changes):
        share = jaxloc.evaluate(city, TODAY, test=TRAIN, what_if=list(changes)).share
        expect(page.locator("#share")).to_have_text(f"{share:.1%}")

    def set_change(label, amount):
        page.locator("#change-name").select_option(label=label)
        page.locator("#change-amount").fill(amount)
        page.locator("#set-change").click()

    with serving(browser, Path(__file__).parents[2] / "data/city.toml") as page:
        page.get_by_role("radio", name="What if").check()
        set_change("Calls, %", "30")
        expect_share("calls=+30%")
        set_change("Delay, min", "-0.5")
        expect_share("calls=+30%", "delay=-0.5")
        set_change("Calls, %", "60")
        expect_share("calls=+60%", "delay=-0.5")
        page.get_by_label("Remove 60% more calls").click()
        expect_share("delay=-0.5")


def test_a_drag_moves_a_unit_of_the_kind_that_is_chosen(browser):
    with serving(browser, Path(__file__).parents[2] / "data/tiered.toml") as page:
        page.get_by_label("Kind", exact=False).first.select_option(label="BLS (3)")
        drag(page, centre(page, "Market Square"), centre(page, "Eastwood"))
        expect(page.locator("#moves")).to_contain_text("1 BLS from Market Square to Eastwood")
