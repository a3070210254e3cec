"""The report: its geometry, and the page itself in a real browser."""

import os
import shutil
from dataclasses import fields, replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import hovering

from mrav_nmpc_ros.analysis.flight_report import flight_report
from mrav_nmpc_ros.analysis.journal import Goal, Journal
from mrav_nmpc_ros.analysis.metrics import summarise
from mrav_nmpc_ros.analysis.replay import replay_of
from mrav_nmpc_ros.analysis.timeline import warning_spans

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), ""
)
MARKUP = '</script><b>bold</b><a href="#x">link</a><img src=x onerror="window.ran=1">'
T = np.arange(15_000) / 25
SPIKE = 7777


@pytest.fixture(scope="module")
def hover():
    return hovering("fast_hex").record()


@pytest.fixture(scope="module")
def ten_minutes(hover):
    """A circle, 5 cm off in one sample, and 3 m off once it has landed."""
    last = np.full(len(T), -1)
    circle_m = np.c_[np.cos(T), np.sin(T), 2 + 0 * T]
    errors_m = np.outer(0.05 * (np.arange(len(T)) == SPIKE) + 3 * (T > 595), [0, 0, 1])
    arrays = {f.name: getattr(hover.statuses, f.name) for f in fields(hover.statuses)}
    statuses = replace(
        hover.statuses,
        **{name: arrays[name][last] for name in arrays.keys() - {"times_s", "warnings", "timed"}},
        times_s=T,
        warnings=[[f"{MARKUP} {t:.2f} m"] * (100 <= t < 400) for t in T.tolist()],
    )
    journal = Journal({"platform.name": MARKUP}, goals=[Goal(50.0, (1, 2, 3), MARKUP)])
    journal.set(60.0, {"platform.name": f"2 {MARKUP}"}, MARKUP)
    return replace(
        hover.where(last),
        times_s=T,
        modes=np.where(T < 590, "track", "land"),
        position_m=circle_m + errors_m,
        desired_position_m=circle_m,
        events=[(0.0, "track", MARKUP), (590.0, "land", "commanded")],
        statuses=statuses,
        journal=journal,
    )


def test_the_arrows_add_up_to_the_force_of_the_tilted_rotors(hover):
    platform, turn = hover.config.platform, Rotation.from_euler("ZYX", [1.0, 0.4, -2.5])
    record = replace(
        hover.where([-1]),
        quaternion=turn.as_quat()[None, [3, 0, 1, 2]],
        tilt_angles_rad=np.array([[0.3]]),
        speeds_rad_s=np.linspace(200, 500, 6)[None],
    )
    replay = replay_of(record)
    drawn = replay.arrows_m[0] @ replay.axes[0]
    force_n = turn.apply(platform.allocation_matrix(np.array([0.3]))[:3] @ record.forces_n[0])
    np.testing.assert_allclose(drawn / np.linalg.norm(drawn), force_n / np.linalg.norm(force_n))
    hub_m = turn.apply(np.array(platform.rotors[1].position_body_m))
    np.testing.assert_allclose(replay.hubs_m[0, 1] - record.position_m[0], hub_m, atol=1e-12)


def test_a_warning_whose_figure_changes_is_one_warning(ten_minutes):
    assert warning_spans(ten_minutes) == [(100.0, 400.0, f"{MARKUP} 100.00 m")]


@pytest.fixture
def page():
    if not BROWSER:
        pytest.skip("no browser: install Chromium (apt install chromium) to test the report's page")
    from playwright.sync_api import sync_playwright

    flags = ["--enable-unsafe-swiftshader", "--disable-quic", "--disable-background-networking"]
    # The ROS wheels' libraries must not take the place of the browser's.
    environment = {key: value for key, value in os.environ.items() if key != "LD_LIBRARY_PATH"}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=flags, env=environment)
        page = browser.new_page(viewport={"width": 1100, "height": 700}, offline=True)
        page.set_default_timeout(300_000)
        yield page
        browser.close()


def drag(page, selector, shares, until="false"):
    """Through these shares of the element's width, or until that holds."""
    box = page.locator(selector).first.bounding_box()
    first, *rest = (box["x"] + share * box["width"] for share in shares)
    page.mouse.move(first, box["y"] + box["height"] / 2)
    page.mouse.down()
    for x in rest:
        page.mouse.move(x, box["y"] + box["height"] / 2)
        if page.evaluate(until):
            break
    page.mouse.up()


def test_a_long_flight_is_played_scrubbed_turned_and_zoomed_offline(page, ten_minutes, tmp_path):
    path = tmp_path / "report.html"
    path.write_text(flight_report(MARKUP, ten_minutes, summarise(ten_minutes), [MARKUP]), "utf-8")
    problems, fetched = [], set()
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda line: line.type == "error" and problems.append(line.text))
    page.on("request", lambda request: fetched.add(request.url))
    page.goto(path.as_uri())
    page.wait_for_selector("#viewer[data-ready]")
    page.evaluate("window.plots = [...document.querySelectorAll('#charts .js-plotly-plot')]; 0")
    page.evaluate("window.replay = document.getElementById('replay'); 0")
    centre = "['x', 'y', 'z'].map(axis => replay.data.find(t => t.name == 'arms')[axis][0])"
    assert page.locator("#replay canvas").first.is_visible()

    # Few points are drawn, and the spike is among them. The landing does not set the scale.
    times_s, errors_mm = page.evaluate("[plots[1].data[2].x, plots[1].data[2].y]")
    assert len(times_s) <= 1000
    assert np.interp(T[SPIKE], times_s, errors_mm) == pytest.approx(50, abs=0.1)
    assert page.evaluate("plots[1].layout.yaxis.range") == pytest.approx([-5, 55], abs=0.1)

    page.locator("#scrub").fill("150")
    assert page.evaluate(centre) == pytest.approx([np.cos(150), np.sin(150), 2], abs=1e-5)
    area = page.locator("#charts .nsewdrag").nth(1).bounding_box()
    cursor_x = page.locator("#cursor").bounding_box()["x"]
    assert cursor_x == pytest.approx(area["x"] + area["width"] / 4, abs=1.5)

    assert page.inner_text("#state") == f"track: {MARKUP} · {MARKUP} 100.00 m"
    assert page.inner_text("h1") == MARKUP
    assert page.locator("td", has_text=MARKUP).count() == 7
    assert page.locator("#charts text.bartext", has_text="<b>bold</b>").count() == 1
    assert page.evaluate("[document.querySelectorAll('a, b').length, window.ran]") == [0, None]

    eye = page.evaluate("replay.layout.scene.camera.eye")
    page.select_option("#speed", "0.1")
    page.click("#play")
    # Plotly ignores the first half second, and its camera lags: so creep on, and never back.
    page.evaluate("replay.on('plotly_relayouting', to => window.eye = to['scene.camera']?.eye); 0")
    has_turned = f"Math.abs(window.eye?.x - {eye['x']}) > 0.2"
    drag(page, "#replay", np.linspace(0.1, 0.95, 400), until=has_turned)
    page.wait_for_function("() => document.getElementById('scrub').value > 150.1")
    page.click("#play")
    assert page.evaluate(centre) != pytest.approx([np.cos(150), np.sin(150), 2], abs=0.01)
    assert page.evaluate("replay.layout.scene.camera.eye") != pytest.approx(eye, abs=0.05)

    drag(page, "#charts .js-plotly-plot:nth-child(3) .nsewdrag", [0.5, 0.525, 0.55])
    page.wait_for_function("() => plots.at(-1).layout.xaxis.range[0] > 0")
    for shown_s in page.evaluate("plots.map(plot => plot.layout.xaxis.range)"):
        assert shown_s == pytest.approx([300, 330], abs=3)
    page.locator("#charts .nsewdrag").nth(2).click(force=True)
    page.wait_for_function("() => Math.abs(document.getElementById('scrub').value - 315) < 3")
    assert (problems, fetched) == ([], {path.as_uri()})
