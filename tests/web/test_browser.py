import json
import zipfile

import pytest
from playwright.sync_api import expect, sync_playwright

import jsymm
from jsymm.structure.load import example_path
from tests.support.corpus import require
from tests.support.servers import BROWSER_FLAGS, chromium_path, web_server

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.programs]
expect.set_options(timeout=60_000)
TRACES = "document.querySelector('.plot').data"


@pytest.fixture(scope="module")
def browser():
    path = require(chromium_path(), "Chromium is not installed; JSYMM_CHROMIUM can name it")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=BROWSER_FLAGS)


@pytest.fixture(scope="module")
def address():
    with web_server() as found:
        yield found


@pytest.fixture
def page(browser, address):
    """Every test also fails on a console error, a dialog, or a request to another host."""
    context = browser.new_context(permissions=["clipboard-read", "clipboard-write"])
    page, faults = context.new_page(), []
    page.set_default_timeout(60_000)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    own = (address, "blob:", "data:", "file:")
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    page.goto(address)
    yield page
    context.close()
    assert faults == []


def settle(page):
    expect(page.locator("#main")).to_have_attribute("aria-busy", "false")


def upload(page, name, text):
    page.get_by_label("Structure file").set_input_files(
        {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
    )
    settle(page)


def downloaded(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return download.value.path().read_text("utf-8")


def test_the_hematite_tour(page):
    upload(page, "hematite.cif", example_path("hematite").read_text())
    expect(page.locator("#title")).to_have_text("Fe2O3: R-3c (No. 167), order 36")
    lengths = page.locator("#orbits td:nth-child(3)")
    expect(lengths).to_have_text(["2.8873", "2.9671", "3.3651", "3.7013", "3.9872"])

    page.locator("#orbits button").nth(2).press("Enter")
    expect(page.locator("#bonds tbody tr")).to_have_count(18)
    expect(page.locator("#stabilizer")).to_contain_text("2-fold along [100], reverses the bond")
    settle(page)
    marked = page.evaluate(f"{TRACES}[2].x")
    chosen = page.locator("#bonds button").nth(1)
    name = chosen.inner_text()
    chosen.click()
    expect(page.locator("#bond-title")).to_have_text(f"Bond 2: {name}")
    settle(page)
    assert page.evaluate(f"{TRACES}[2].x") != marked

    page.get_by_role("button", name="Make it the starting bond").click()
    expect(page.locator("#orbit-title")).to_contain_text(name)
    expect(page.locator("#bonds button").first).to_have_text(name)
    settle(page)

    before = page.evaluate(f"{TRACES}[1].w")
    page.get_by_role("slider", name="Dz").press("Home")
    after = page.evaluate(f"{TRACES}[1].w")
    assert after == pytest.approx([-2 * w for w in before], abs=1e-3)
    assert min(after) < 0 < max(after)

    report = json.loads(downloaded(page, "Download JSON"))
    start = report["orbits"][2]["bonds"][0]
    assert (report["format"], len(report["orbits"])) == ("jsymm-analysis", 5)
    assert name.startswith(
        f"{report['sites'][start['i']]['label']} → {report['sites'][start['j']]['label']} "
    )
    table = downloaded(page, "Download CSV")
    assert (len(table.splitlines()), ",'-Dz," in table) == (85, True)

    page.get_by_label("Tensors as").select_option("matrices")
    expect(page.locator("#bonds mtable")).to_have_count(18)
    page.get_by_role("button", name="Copy matrix").click()
    expect(page.locator("#status")).to_have_text("Copied.")
    assert r"\begin{matrix}\Gamma_{xx}" in page.evaluate("navigator.clipboard.readText()")


def test_frames_site_terms_and_reasons(page):
    page.get_by_label("Example").select_option("honeycomb")
    expect(page.locator("#orbits tbody tr")).to_have_count(2)
    page.locator("#frame").select_option("kitaev")
    expect(page.locator("#start")).to_contain_text("Γ′")
    page.get_by_label("Reasons").check()
    expect(page.locator("#start")).to_contain_text("Moriya's rule 1")
    page.get_by_label("Site terms").check()
    expect(page.locator("#site-terms")).to_contain_text("Wyckoff position 4h")
    page.locator("#first").select_option("Cl")
    expect(page.locator("#error")).to_contain_text("do not form an octahedron")
    page.locator("#frame").select_option("")
    expect(page.locator("#orbits button").first).to_contain_text("Cl_")
    page.get_by_text("Operations", exact=True).click()
    page.get_by_label("Coordinates").select_option("Cartesian")
    expect(page.locator("#operations mtable")).to_have_count(4)
    unlabelled = "[...document.querySelectorAll('input, select')].filter(c => !c.labels.length)"
    assert page.evaluate(f"{unlabelled}.length") == 0


def test_a_broken_file_shows_its_cause(page):
    upload(page, "broken.cif", example_path("MnSi").read_text().replace("4.55643", "4..5", 1))
    expect(page.get_by_role("alert")).to_contain_text("broken.cif: _cell_length_a is '4..5'")
    expect(page.locator("#result")).to_be_hidden()


def test_labels_and_names_stay_text(page):
    label = "<img/src=x/onerror=alert(1)>"
    upload(page, "<b>bold<b>.cif", example_path("MnSi").read_text().replace("Mn Mn", f"{label} Mn"))
    page.get_by_text("Sites", exact=True).click()
    expect(page.locator("#sites")).to_contain_text(label)
    expect(page.locator("#source")).to_have_text("<b>bold<b>.cif")
    page.locator("#first").select_option(label)
    settle(page)
    expect(page.locator("#orbits tbody tr")).to_have_count(4)
    assert page.locator("main img, main b").count() == 0


def test_long_orbits_are_paged(page):
    page.get_by_label("Example").select_option("pyrochlore")
    expect(page.locator("#orbits tbody tr")).to_have_count(3)
    page.locator("#cutoff").fill("9.5")
    page.locator("#cutoff").press("Enter")
    page.locator("#orbits").get_by_role("cell", name="192", exact=True).first.click()
    expect(page.locator("#bonds")).to_contain_text("1 to 100 of 192")
    page.locator("#bonds").get_by_role("button", name="Next").click()
    expect(page.locator("#bonds tbody tr")).to_have_count(92)


def test_the_self_contained_report(page, command, tmp_path):
    source = tmp_path / "<script>alert(1)<.cif"
    source.write_text(example_path("hematite").read_text())
    assert command("analyze", source, "--site-terms", "--html", tmp_path / "report.html")[0] == 0
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("main")).to_contain_text(source.name)
    page.get_by_text("Orbit 4:").click()
    expect(page.get_by_role("slider")).to_have_count(3)
    page.wait_for_function(f"{TRACES}[1].u.length === 36")


def drop(page, name, text):
    script = """([name, text]) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([text], name));
        return transfer;
    }"""
    page.dispatch_event(
        "body", "drop", {"dataTransfer": page.evaluate_handle(script, [name, text])}
    )
    settle(page)


def field(page, group, name):
    return page.get_by_role("group", name=group).locator(f"[name={name}]")


def test_from_a_dropped_file_to_an_export(page, tmp_path):
    drop(page, "hematite.cif", example_path("hematite").read_text())
    page.get_by_text("Values, prediction and export").click()
    for group, name, text in [
        ("Sites like", "S", "5/2"),
        ("Orbit 1:", "Dx", "0.2"),
        ("Orbit 3:", "J", "5,0"),
        ("Orbit 4:", "J", "4"),
        ("Orbit 4:", "Dz", "0.1"),
    ]:
        field(page, group, name).fill(text)
    page.get_by_role("button", name="Predict").click()
    expect(field(page, "Orbit 1:", "Dx").locator("..")).to_contain_text("Symmetry fixes Dx = 0 (")
    expect(field(page, "Orbit 3:", "J").locator("..")).to_contain_text("'5,0' is not a number")
    field(page, "Orbit 1:", "Dx").fill("")
    field(page, "Orbit 3:", "J").fill("5")

    # A change of options loses nothing.
    page.get_by_label("Spin-orbit coupling").uncheck()
    settle(page)
    field(page, "Orbit 3:", "J").press("Enter")
    expect(page.locator("#model-notes")).to_contain_text("Kept, but not part of the model")
    page.get_by_label("Spin-orbit coupling").check()
    expect(field(page, "Orbit 4:", "Dz")).to_have_value("0.1")
    page.get_by_role("button", name="Predict").click()
    expect(page.locator("#prediction-text")).to_contain_text("about the antiferromagnet")
    expect(page.locator("#chart")).to_contain_text("Γ")
    expect(page.locator("#prediction-text")).to_contain_text("canted by")
    expect(page.locator("#state")).to_contain_text("spins")

    saved = downloaded(page, "Download the model")
    model = jsymm.SpinModel.from_dict(json.loads(saved))
    assert (model.values(2)["Gxx"], model.values(3)["Dz"]) == pytest.approx((5, 0.1))
    assert downloaded(page, "Download its input") == model.export("sunny")

    model.set_exchange(0, Gzz=0.3)
    model.set_field([0, 0, 2])
    drop(page, "saved.json", json.dumps(model.to_dict()))
    expect(field(page, "Orbit 1:", "Gzz")).to_have_value("0.3")
    again = json.loads(downloaded(page, "Download the model"))
    assert (again["field"], again["orbits"][:1]) == ([0, 0, 2], model.to_dict()["orbits"][:1])
    model.set_site("Fe", gzz=2.1)
    drop(page, "with-g.json", json.dumps(model.to_dict()))
    page.get_by_label("Spin code").select_option("vampire")
    page.get_by_role("button", name="Download its input").click()
    expect(page.locator("#model-error")).to_contain_text("cannot hold an anisotropic g-tensor")
    with page.expect_download() as download:
        page.get_by_role("button", name="Leave that out").click()
    assert zipfile.ZipFile(download.value.path()).namelist() == ["input", "model.ucf", "model.mat"]


def test_from_a_magcif_to_its_order(page, corpus):
    drop(page, "MnCO3.mcif", (corpus / "magndata/0.115_MnCO3.mcif").read_text("latin-1"))
    expect(page.locator("#order")).to_contain_text("an altermagnet of magnetic group 15.85")
    assert "moments" in page.evaluate(f"{TRACES}.map(trace => trace.name)")
    page.get_by_label("Example").select_option("hematite-ordered")
    expect(page.locator("#order")).to_contain_text("Dz of Fe-Fe")
    page.get_by_label("Example").select_option("hematite")
    expect(page.locator("#order")).to_be_hidden()


def test_clusters(page):
    page.get_by_label("Example").select_option("pyrochlore")
    settle(page)
    page.get_by_label("Spin-orbit coupling").uncheck()
    page.get_by_label("Fourth order").check()
    page.get_by_label("Cluster cutoff").fill("3.7")
    page.get_by_label("Cluster cutoff").press("Enter")
    settle(page)
    page.locator("#clusters td button").last.click()
    expect(page.locator("#cluster-energy")).to_contain_text("K")
    settle(page)
    assert page.evaluate(f"[{TRACES}[0].name, {TRACES}[1].text.length]") == ["cluster", 4]
    page.locator("#bonds td button").nth(1).click()
    page.wait_for_function(f"{TRACES}[2].name === 'chosen bond'")
