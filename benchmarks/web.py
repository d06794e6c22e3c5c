"""Requests to a real server beside the library, and a browser on a long list of bonds."""

import io
import json
from functools import partial

import httpx
import numpy as np
from ase.io import write
from playwright.sync_api import sync_playwright

import jsymm
from benchmarks.measuring import Goals, median_seconds, seconds_of
from jsymm.structure.load import example_path
from tests.support.servers import BROWSER_FLAGS, chromium_path, web_server


def requests(goals, address):
    path = example_path("hematite")
    query = {"q": json.dumps({"name": path.name, "orbit": 3, "bond": 0})}
    with httpx.Client(base_url=address, params=query, trust_env=False, timeout=60) as client:
        for view in ("overview", "orbit", "bond", "json"):

            def request(view=view):
                client.post(f"api/{view}", content=path.read_bytes()).raise_for_status()

            # In turns, so that a machine whose speed drifts treats both alike.
            calls = request, lambda: jsymm.analyze(path).to_dict()
            seconds, library = np.median(
                [list(map(median_seconds, calls)) for _ in range(11)], axis=0
            )
            goals.at_most(f"{view}, {seconds * 1e3:.1f} ms, over the library", seconds / library, 5)


def timed_step(goals, page, limit, name, action):
    def settled():
        action()
        page.wait_for_selector("#main[aria-busy=false]")

    goals.at_most(f"{name}, seconds", seconds_of(settled), limit)
    assert page.locator("#error").is_hidden()
    assert page.locator("#model-error").is_hidden()


def hematite(goals, page):
    """After another example, for which the browser has loaded plotly."""
    step = partial(timed_step, goals, page, 1)
    page.select_option("#example", "MnSi")
    page.wait_for_selector("#main[aria-busy=false] .plot canvas")
    step("hematite with its order", lambda: page.select_option("#example", "hematite-ordered"))
    step("no spin-orbit coupling", lambda: page.uncheck("#spin_orbit"))
    step("spin-orbit coupling", lambda: page.check("#spin_orbit"))
    step("fourth order", lambda: page.check("#fourth"))
    step("a cluster", page.locator("#clusters td button").last.click)
    step("second order", lambda: page.uncheck("#fourth"))
    step("the fields", lambda: (page.click("#model > summary"), page.wait_for_selector("[name=S]")))
    page.fill("[name=S]", "5/2")
    for number, value in enumerate(["-0.5", "-0.1", "5", "4"]):
        page.locator("[name=J]").nth(number).fill(value)
    step("the prediction", lambda: page.click("#predict"))
    step("the model", lambda: page.click("#save-model"))
    page.select_option("#target", "vampire")
    step("an export", lambda: page.click("#export"))
    page.click("#model > summary")


def long_lists(goals, page):
    step = partial(timed_step, goals, page, 3)

    def set_cutoff(value):
        page.fill("#cutoff", value)
        page.press("#cutoff", "Enter")

    page.select_option("#example", "hematite")
    page.wait_for_selector("#main[aria-busy=false] .plot canvas")
    step("hematite to 17.5 Å, 5,000 bonds", lambda: set_cutoff("17.5"))
    step("opening one of its orbits", page.locator("#orbits td button").nth(60).click)

    text = io.StringIO()
    write(text, jsymm.example("pyrochlore").to_atoms()[:16] * 3, format="extxyz")
    file = {"name": "a.xyz", "mimeType": "text/plain", "buffer": text.getvalue().encode()}
    page.set_input_files("#file", file)
    page.wait_for_selector("#main[aria-busy=false]")
    step("a supercell to 9.5 Å", lambda: set_cutoff("9.5"))
    step("opening an orbit of 5,184 bonds", page.get_by_role("cell", name="5184").click)
    step("its next page", page.locator("#bonds").get_by_role("button", name="Next").click)
    step("moving a slider", lambda: page.get_by_role("slider", name="Dx").press("Home"))


if __name__ == "__main__":
    goals = Goals()
    with web_server() as address:
        requests(goals, address)
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(
                executable_path=chromium_path(), args=BROWSER_FLAGS
            ).new_page()
            page.goto(address)
            hematite(goals, page)
            long_lists(goals, page)
    goals.finish()
