"""The report: its geometry, and the page itself in a real browser."""

import csv
import os
import re
import shutil
from dataclasses import fields, replace
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import LEVEL, hovering, run_cli
from user_files import written

from mrav_nmpc_ros.analysis.charts import charts_of
from mrav_nmpc_ros.analysis.ending import Ending
from mrav_nmpc_ros.analysis.flight_report import flight_report
from mrav_nmpc_ros.analysis.headline import headline
from mrav_nmpc_ros.analysis.journal import Goal, Journal
from mrav_nmpc_ros.analysis.metrics import summarise
from mrav_nmpc_ros.analysis.replay import replay_of
from mrav_nmpc_ros.analysis.timeline import warning_spans
from mrav_nmpc_ros.cli import sim
from mrav_nmpc_ros.files.shipped import shipped_names
from mrav_nmpc_ros.simulation.scenario import SCENARIO_FOLDER, load_scenario
from mrav_nmpc_ros.simulation.world import Shape

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), ""
)
MARKUP = '</script><b>bold</b><a href="#x">link</a><img src=x onerror="window.ran=1">'
T = np.arange(15_000) / 25
SPIKE = 7777
SHAPES = [
    Shape(kind, kind, (2, 0, 1), LEVEL, (1, 1, 2)) for kind in ("box", "sphere", "cylinder", "line")
]
LONG = "a long warning that goes on" + ", and on" * 30


def arrays_of(table):
    values = {each.name: getattr(table, each.name) for each in fields(table)}
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


@pytest.fixture(scope="module")
def hover():
    return hovering("fast_hex").record()


@pytest.fixture(scope="module")
def ten_minutes(hover):
    """A circle, 5 cm off in one sample, and 3 m off once it has landed."""
    last = np.full(len(T), -1)
    circle_m = np.c_[np.cos(T), np.sin(T), 2 + 0 * T]
    errors_m = np.outer(0.05 * (np.arange(len(T)) == SPIKE) + 3 * (T > 595), [0, 0, 1])
    statuses = replace(
        hover.statuses,
        **{name: array[last] for name, array in arrays_of(hover.statuses).items()} | {"times_s": T},
        warnings=[[f"{MARKUP} {t:.2f} m", LONG] * (100 <= t < 400) for t in T.tolist()],
        shapes=[SHAPES] * len(T),
        innovations={},
        test_ratios={},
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


def test_a_rotor_that_stays_at_rest_has_stopped_and_one_that_reverses_has_not(hover):
    speeds_rad_s = np.full_like(hover.speeds_rad_s, 400)
    speeds_rad_s[:, 0] = np.linspace(-400, 400, len(hover))
    speeds_rad_s[70:, 1] = 0
    is_stopped = replay_of(replace(hover, speeds_rad_s=speeds_rad_s)).is_stopped
    assert np.argwhere(is_stopped).tolist() == [[row, 1] for row in range(70, len(hover))]


def test_a_shape_is_drawn_while_it_is_there_and_moves_between_statuses(hover):
    quarter_turn = np.sqrt([0.5, 0, 0, 0.5])
    shapes = [
        [Shape("hand", "box", (t, 0, 1), quarter_turn, (4, 2, 1))] * (0.5 < t < 1)
        for t in hover.statuses.times_s.tolist()
    ]
    (hand,) = replay_of(replace(hover, statuses=replace(hover.statuses, shapes=shapes))).shapes
    is_there = np.isfinite(hand.frames_m).all(axis=(1, 2))
    assert hover.times_s[is_there][[0, -1]] == pytest.approx([0.5, 1], abs=0.05)
    assert hand.frames_m[is_there, 0, 0] == pytest.approx(hover.times_s[is_there])
    assert hand.frames_m[is_there][0, 1:] == pytest.approx(
        np.array([[0, 4, 0], [-2, 0, 0], [0, 0, 1]])
    )


def warned(record, texts):
    rows = [[text] for text in texts] + [[]] * (len(record.statuses.times_s) - len(texts))
    return replace(record, statuses=replace(record.statuses, warnings=rows))


@pytest.mark.parametrize(
    ("text", "figures"),
    [
        ("the plan needs {} N beyond a rotor's range", ("0.07", "5.30", "0.90")),
        ("it spins: at {} rad/s", (9, 31, 12)),
        ("pose stamps are {} s off", ("+0.020", "-0.090", "-0.030")),
        ("rotor 2 gives only {}% of its thrust", (85, 60, 70)),
    ],
)
def test_a_warning_whose_figure_changes_is_one_warning_with_its_worst(hover, text, figures):
    spans = warning_spans(warned(hover, [text.format(figure) for figure in figures]))
    assert spans == [(*hover.statuses.times_s[[0, 3]], text.format(figures[1]))]


def test_rotors_that_are_named_by_numbers_get_a_warning_each(hover):
    texts = ["rotor 1 has stopped", "rotor 2 has stopped"]
    assert [span.text for span in warning_spans(warned(hover, texts))] == texts


def test_only_a_flight_without_trouble_gets_a_green_headline(hover):
    landed = replace(
        warned(hover, ["no good pose yet"]), ending=Ending("landed", "landed", 1.5, 0.4)
    )
    assert 'class="sound"' in headline(landed)
    for record, told in [
        (replace(landed, events=[(1.0, "failsafe", "no pose")]), "Failsafe at 1.00 s: no pose."),
        (warned(landed, ["it oscillates"] * 20), "it oscillates."),
        (replace(landed, ending=Ending("stopped", "it is tilted", 0.5)), "it is tilted."),
    ]:
        assert 'class="warned"' in headline(record)
        assert told in headline(record)


def test_each_sensors_innovation_and_test_ratio_is_plotted(hover):
    lines = {chart.title: chart.lines for chart in charts_of(hover)}
    ratios = {line.name: line.values for line in lines["Test ratio of each sensor"]}
    np.testing.assert_equal(ratios["gyro"], hover.statuses.test_ratios["gyro"])
    attitude_rad = np.transpose([line.values for line in lines["Attitude innovation"]])
    np.testing.assert_equal(attitude_rad, hover.statuses.innovations["pose"][:, 3:])
    assert len(lines["Rotor speed innovation"]) == 6


def test_the_force_of_a_tool_is_printed_and_plotted_only_if_one_was_asked_for(hover, tmp_path):
    assert "Force of the tool" not in [chart.title for chart in charts_of(hover)]
    _, result = run_cli("sim", "writes_on_a_wall", "--out", tmp_path)
    assert result["tool_force_n"] == pytest.approx([4, 4, 4], abs=0.4)

    asked_n = np.outer(hover.statuses.times_s > 0.5, [0, -3, 0])
    felt_n = np.ones_like(asked_n) * [1, 2, 1]
    statuses = replace(hover.statuses, desired_force_n=asked_n, external_force_n=felt_n)
    charts = {chart.title: chart for chart in charts_of(replace(hover, statuses=statuses))}
    ends_n = {line.name: line.values[[0, -1]] for line in charts["Force of the tool"].lines}
    np.testing.assert_equal(
        ends_n, {"asked": [np.nan, 3], "estimated": [np.nan, 2], "true": [np.nan, 0]}
    )


def test_a_flight_without_a_reference_or_a_plan_gets_a_report_with_no_unknown_figure(hover):
    lacking = ("reference", "desired", "force_rates", "slack")
    blank = {k: v * np.nan for k, v in arrays_of(hover).items() if any(n in k for n in lacking)}
    statuses = replace(hover.statuses, plans_m=hover.statuses.plans_m[:, :0])
    record = replace(hover, **blank, source="replay", statuses=statuses)
    top, _ = flight_report("replay", record, summarise(record)).split('<div id="viewer">')
    assert "Largest tilt" in top
    assert "nan" not in top
    assert "Position error" not in [chart.title for chart in charts_of(record)]


@pytest.mark.parametrize("name", shipped_names(SCENARIO_FOLDER))
def test_every_shipped_scenario_writes_a_report(name, tmp_path, monkeypatch):
    """Only its start is flown. One whose events come later is spared the climb."""

    def brief(name, _):
        if load_scenario(name).events:
            scenario = replace(
                load_scenario(name, {"simulator.start_position": [0, 0, 2]}), start="air"
            )
        else:
            scenario = load_scenario(name, {"flight.takeoff_height": 0.3})
        return replace(scenario, duration=0.1, land=False)

    monkeypatch.setattr(sim, "load_scenario", brief)
    monkeypatch.setattr(sim, "preflight_report", lambda *_: [])  # it reviews the whole reference
    _, result = run_cli("sim", name, "--out", tmp_path)
    verdict = re.search("<strong>(.*?)</strong>", (tmp_path / f"{name}.html").read_text())[1]
    assert result["outcome"] in verdict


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


def test_a_crash_is_named_on_the_first_screen_of_a_narrow_window(page, tmp_path):
    scenario = "vehicle: quadrotor\nstart: air\nsimulator.start_position: [0, 0, 3]\n"
    path = written(tmp_path, scenario + "events: [{at: 0.2, command: kill}]", "killed.yaml")
    _, result = run_cli("sim", path, "--out", tmp_path)
    page.set_viewport_size({"width": 390, "height": 700})
    page.goto((tmp_path / "killed.html").as_uri())
    page.wait_for_selector("#viewer[data-ready]")

    said = re.match(
        r"The vehicle crashed at (\S+) s.* (\S+) m/s.*killed", page.inner_text("#ending")
    )
    assert float(said[1]) == pytest.approx(0.2 + np.sqrt(2 * 3 / 9.81), abs=0.2)
    assert float(said[2]) == pytest.approx(result["touchdown_speed_m_s"], abs=0.1)
    for selector in ("#ending", "dl"):
        box = page.locator(selector).bounding_box()
        assert 0 < box["y"] < box["y"] + box["height"] < 700
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.locator("#scrub").bounding_box()["width"] > 180

    trace = "name => document.getElementById('replay').data.find(trace => trace.name == name)"
    assert page.evaluate(trace, "rotor names")["text"] == ["front", "left", "rear", "right"]
    assert not page.evaluate(trace, "stopped rotor")["x"]
    page.locator("#scrub").fill("2")
    assert page.evaluate(trace, "stopped rotor")["x"]


def saved(page, kind):
    with page.expect_download() as download:
        page.locator("#charts button", has_text=kind).first.click()
    return download.value.path().read_text()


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
    for name, *_ in SHAPES:
        heights_m = page.evaluate("name => replay.data.find(t => t.name == name).z", name)
        assert [min(heights_m), max(heights_m)] == ([1, 3] if name == "line" else [0, 2])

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

    assert page.inner_text("#state") == f"track: {MARKUP}\n{MARKUP} 399.96 m\n{LONG}"
    first, second = (text.bounding_box() for text in page.locator("#warnings div:not(.lane)").all())
    assert first["y"] + first["height"] < second["y"]
    assert second["height"] > 40  # it wraps
    assert page.inner_text("h1") == MARKUP
    assert page.locator("td", has_text=MARKUP).count() == 7
    assert page.locator("#warnings div", has_text=MARKUP).count() == 1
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
    page.click("#reset")
    assert page.evaluate("replay.layout.scene.camera.eye") == pytest.approx(eye, abs=0.01)

    drag(page, "#charts .nsewdrag >> nth=1", [0.5, 0.525, 0.55])
    page.wait_for_function("() => plots.at(-1).layout.xaxis.range[0] > 0")
    for shown_s in page.evaluate("plots.map(plot => plot.layout.xaxis.range)"):
        assert shown_s == pytest.approx([300, 330], abs=3)
    page.locator("#charts .nsewdrag").nth(2).click(force=True)
    page.wait_for_function("() => Math.abs(document.getElementById('scrub').value - 315) < 3")

    heads, *rows = csv.reader(saved(page, "CSV").splitlines())
    times_s, *_, errors_mm = np.array(rows, float).T
    assert heads == ["time_s", "x (mm)", "y (mm)", "z (mm)"]
    assert np.diff(times_s) == pytest.approx(0.04, abs=1e-3)
    assert times_s[[0, -1]] == pytest.approx(shown_s, abs=0.05)
    assert (times_s[errors_mm.argmax()], errors_mm.max()) == pytest.approx((T[SPIKE], 50))
    assert "Position error, mm" in ElementTree.fromstring(saved(page, "SVG")).itertext()

    time_s = page.input_value("#scrub")
    page.locator("#charts .nsewdrag").nth(1).dblclick(force=True, position={"x": 30, "y": 30})
    page.wait_for_function("() => plots.at(-1).layout.xaxis.range[0] == 0")
    assert page.input_value("#scrub") == time_s

    page.hover("#replay")
    scrolled = page.evaluate("scrollY")
    page.mouse.wheel(0, 200)
    page.wait_for_function(f"() => scrollY > {scrolled}")
    assert (problems, fetched) == ([], {path.as_uri()})
