"""Requests to a real server beside the library, and a browser on a long list of bonds."""

import io
import json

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


def long_lists(goals, page):
    def step(name, action):
        def settled():
            action()
            page.wait_for_selector("#main[aria-busy=false]")

        goals.at_most(f"{name}, seconds", seconds_of(settled), 3)
        assert page.locator("#error").is_hidden()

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
            long_lists(goals, page)
    goals.finish()
