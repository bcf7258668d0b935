"""How soon the page shows new figures, from letting go of the mouse to the next frame in Chromium.

`--only picture` takes the README's picture instead.
"""

import contextlib
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright

import jaxloc
from experiments import common

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
STOPWATCH = """() => {
    let released;
    window.waits = [];
    document.addEventListener("mouseup", () => { released = performance.now(); }, true);
    const note = () => waits.push(performance.now() - released);
    new MutationObserver(() => requestAnimationFrame(() => setTimeout(note)))
        .observe(document.getElementById("tiles"), { childList: true });
}"""
CHANGES = 15


@contextlib.contextmanager
def opened(*words, width=1366, height=768):
    command = [sys.executable, "-m", "jaxloc", "serve", *map(str, words), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            with sync_playwright() as playwright:
                path = shutil.which("chromium")
                browser = playwright.chromium.launch(executable_path=path, args=QUIET)
                page = browser.new_page(viewport={"width": width, "height": height})
                page.goto(server.stdout.readline().strip())
                page.wait_for_selector("#share")
                yield page
        finally:
            server.kill()


def centre(marker):
    box = marker.bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=6)
    page.wait_for_timeout(100)  # A hand comes to rest before it lets go.
    page.mouse.up()
    page.wait_for_selector("body[aria-busy=false]")
    page.wait_for_timeout(300)


def waits(*words, to_new_sites):
    """Milliseconds, for drags of one ambulance to a random station, or to a spot near its own."""
    rng = np.random.default_rng(0)
    with opened(*words) as page:
        page.evaluate(STOPWATCH)
        for _ in range(CHANGES):
            start = centre(rng.choice(page.locator("#map .kept b").all()))
            if to_new_sites:
                end = start + rng.choice([-1, 1], 2) * rng.uniform(20, 40, 2)
            else:
                end = centre(rng.choice(page.locator("#map .unused b").all()))
            drag(page, start, end.clip([450, 90], [1300, 620]))
        each = page.evaluate("waits")
        sites = page.locator("#map .site").count()
    return {"median": round(np.median(each)), "most": round(max(each)), "new_sites": sites}


def what_if_waits(*words):
    with opened(*words) as page:
        page.get_by_role("radio", name="What if").check()
        page.evaluate(STOPWATCH)
        for turn in range(CHANGES):
            page.locator("#change-name").select_option(index=turn % 4)
            page.locator("#change-amount").fill(str(20 - turn if turn % 4 < 2 else 1))
            page.locator("#set-change").click()
            page.wait_for_selector("body[aria-busy=false]")
        each = page.evaluate("waits")
    return {"median": round(np.median(each)), "most": round(max(each))}


def houston(folder):
    data = common.folder("houston")
    train = common.TRAIN["houston"]
    jaxloc.recommend(common.city("houston"), 70, train=train).save_csv(folder / "houston.csv")
    files = [data / "calls.csv", "--stations", data / "stations.csv"]
    return [*files, "--train", train, "--current", folder / "houston.csv"]


def edmonton(folder):
    """Its roads, stations and hospitals, with 10,000 synthetic calls in a month."""
    data = common.folder("osm")
    rng = np.random.default_rng(0)
    places = pd.read_csv(data / "edmonton_points.csv.gz")[["lat", "lon"]]
    calls = places.sample(10_000, replace=True, random_state=0) + rng.normal(0, 0.002, (10_000, 2))
    seconds = pd.to_timedelta(np.sort(rng.integers(31 * 86_400, size=len(calls))), unit="s")
    calls.assign(time=pd.Timestamp("2025-01-01") + seconds).to_csv(folder / "c.csv", index=False)
    stations = data / "edmonton_stations.csv"
    pd.read_csv(stations)[["station"]].assign(ambulances=2).to_csv(folder / "p.csv", index=False)
    files = [folder / "c.csv", "--stations", stations, "--roads", data / "edmonton.osm.pbf"]
    return [*files, "--hospitals", data / "edmonton_hospitals.csv", "--current", folder / "p.csv"]


def picture():
    with opened(width=1366, height=720) as page:

        def station(name):
            return centre(page.locator(f'#map [data-station="{name}"] b'))

        drag(page, station("Reservoir"), station("Northgate"))
        drag(page, station("Ring Road"), station("Eastwood"))
        drag(page, station("Airfield"), station("Westfield"))
        drag(page, station("Lighthouse"), station("Harbour Gate") + np.array([62, 6]))
        page.get_by_label("Change against today").check()
        page.screenshot(path=common.IMAGES / "page.png")


def main():
    if common.arguments(__doc__, only="").only == "picture":
        return picture()
    road = ["--queue", "--free-at", "road"]
    with tempfile.TemporaryDirectory() as folder:
        city, roads = houston(Path(folder)), edmonton(Path(folder))
        cases = {
            "houston": (city, False),
            "houston, new site": (city, True),
            "houston, queue and road": ([*city, *road], False),
            "houston, move-ups": ([*city, "--move-ups", 15], False),
            "edmonton, new site": (roads, True),
            "edmonton, new site, queue and road": ([*roads, *road], True),
        }
        found = {
            name: common.noted(waits(*words, to_new_sites=to_new_sites))
            for name, (words, to_new_sites) in cases.items()
        }
        for name, rules in (("houston, what-if", []), ("houston, what-if, queue and road", road)):
            found[name] = common.noted(
                what_if_waits(*city, *rules, "--test", common.LATER["houston"])
            )
    common.save("page", {"milliseconds": found})


if __name__ == "__main__":
    main()
