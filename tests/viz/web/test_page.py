import base64
import json
import re

import numpy as np
import pytest
from graded import tethered

from energy import sphere_mesh
from viz import Field, Specimen, Style, inline_view, plots
from viz.web.page import Page, Section
from viz.web.payload import payload

MARKUP = "</script></title><img src=missing.png onerror=window.ran=1>{{ 7*7 }} \"'&amp;<!--"


@pytest.fixture
def show(browser, tmp_path):
    def shown(text):
        path = tmp_path / "page.html"
        path.write_text(text, encoding="utf-8")
        browser.open(path)
        return path.as_uri()

    return shown


def choose(browser, control, change):
    browser.evaluate(
        f"{{ const c = document.getElementById('{control}'); c.{change};"
        "c.dispatchEvent(new Event('change', {bubbles: true})); }"
    )


def test_the_cell_is_drawn_turns_when_dragged_and_asks_for_nothing(browser, show, disc, picture):
    plot = Section("Profiles", figure=plots.plot_profiles([([0, 1], [1, 0])]))
    page = Page(title="disc", cells=[Specimen(disc)], below=[plot])
    address = show(page.html(Style(view="top")))
    face = picture(browser.screenshot("canvas"))
    assert face.red.mean() > 0.55
    assert face.cell_widths[0] / face.bar_length == pytest.approx(7.82 / 2, rel=0.015)
    browser.drag("canvas", np.pi / 8)  # a quarter of a turn
    edge = picture(browser.screenshot("canvas"))
    assert edge.cell_widths[0] / edge.bar_length == pytest.approx(2.57 / 2, rel=0.04)
    assert browser.evaluate("document.images[0].naturalWidth") > 500
    assert browser.requests == [address] and not browser.complaints


def test_the_watch_on_requests_sees_one(browser, show):
    show('<img src="missing.png">')
    assert browser.requests[-1].endswith("/missing.png")


def test_the_controls_choose_the_field_the_cut_and_the_cell(browser, show, ball, picture):
    field = Field(ball.positions[:, 0], "x", "µm")
    cells = [Specimen(ball, label="ball"), Specimen(ball.moved(ball.positions / 2), label="small")]
    show(Page(title="", cells=cells).html(Style(field=field, view="z")))
    line = picture(browser.screenshot("canvas")).rgb[280]
    assert line[70, 2] > line[70, 0] + 50 and line[490, 0] > line[490, 2] + 50
    assert browser.evaluate("document.getElementById('bar').innerText").startswith("x (µm)")
    choose(browser, "field", "value = 'Membrane'")
    large = picture(browser.screenshot("canvas")).cell_widths[0]
    choose(browser, "cell", "value = 'small'")
    assert picture(browser.screenshot("canvas")).cell_widths[0] == pytest.approx(large / 2, abs=3)
    choose(browser, "cut", "checked = true")
    assert picture(browser.screenshot("canvas")).rgb[280, 280] == pytest.approx(
        [250, 214, 199], abs=2
    )


def test_users_text_stays_text(browser, show, ball):
    section = Section(MARKUP, [[MARKUP]], [MARKUP], plots.plot_convergence([]), MARKUP)
    page = Page(
        title=MARKUP,
        lead=MARKUP,
        warnings=[MARKUP],
        footer=MARKUP,
        cells=[Specimen(ball, label=MARKUP)] * 2,
        below=[section],
    )
    address = show(page.html(Style(field=Field(ball.positions[:, 0], MARKUP))))
    places = "title, h1, .lead, .warning, h2, th, td, p.remark, footer, #cell option, #bar-title"
    found = browser.evaluate(f"[...document.querySelectorAll('{places}')].map(e => e.textContent)")
    assert found == [MARKUP] * 12
    assert browser.evaluate("[window.ran ?? 0, document.images.length]") == [0, 1]
    assert browser.requests == [address] and not browser.complaints


def test_the_notebook_view_turns_inside_its_frame(browser, show, disc, picture):
    address = show(inline_view(disc, Style(view="top"))._repr_html_())
    face = picture(browser.screenshot("iframe")).cell_widths[0]
    browser.drag("iframe", 0.36)
    assert picture(browser.screenshot("iframe")).cell_widths[0] < 0.45 * face
    assert browser.requests == [address] and not browser.complaints


def test_a_page_names_no_address_and_escapes_markup(ball):
    text = Page(title=MARKUP + "\udcff", cells=[Specimen(ball, label=MARKUP)]).html()
    assert "<img src=missing" not in text and text.count("</script>") == 2
    assert not re.search(r"https?:|(src|href)=\"(?!data:)", text)
    assert text.encode()


def test_a_fine_mesh_is_thinned_for_the_page(monkeypatch):
    monkeypatch.setattr("viz.web.payload._CELL_TRIANGLES", 3000)
    text = Page(title="", cells=[Specimen(sphere_mesh(2562))]).html()
    cell = json.loads(re.search(r'id="cells">(.*?)</script>', text)[1])["cells"][0]
    points = np.frombuffer(base64.b64decode(cell["points"]), "<i2").reshape(-1, 3) / 32767
    triangles = np.frombuffer(base64.b64decode(cell["triangles"]), "<u2").reshape(-1, 3)
    assert len(triangles) <= 3000
    assert np.linalg.det(points[triangles]).sum() / 6 == pytest.approx(4 * np.pi / 3, rel=0.01)


def test_a_thin_tube_survives_the_thinning_and_the_rounding():
    surface, _ = tethered(0.02, 300)
    others = [Specimen(sphere_mesh(12))] * 59  # they leave it a small share of the triangles
    page = payload([Specimen(surface), *others], Style(view="z"))["cells"][0]
    points = np.frombuffer(base64.b64decode(page["points"]), "<i2").reshape(-1, 3)
    triangles = np.frombuffer(base64.b64decode(page["triangles"]), "<u2").reshape(-1, 3)
    corners = (points * page["radius"] / 32767)[triangles]
    a, b, c = corners[corners[..., 2].mean(axis=1) > corners[..., 2].max() - 5].transpose(1, 0, 2)
    assert len(triangles) < len(surface.triangles) / 2
    tube = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
    assert tube == pytest.approx(2 * np.pi * 0.02 * 5, rel=0.05)
