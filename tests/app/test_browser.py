"""The app as a person uses it, in headless Chromium, with its numbers checked against the API's."""

import io
import shlex
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

import brote
from brote.data import to_csv
from tests.browser import PATIENCE, open_screen, running_app, set_value, visit
from tests.delayed import as_counts, epidemic, releases_of

POPULATION = 3_000_000
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def app(browser):
    with running_app("--max-upload", "2") as started:
        yield started


@pytest.fixture
def page(browser, app):
    with visit(browser, app[0]) as opened:
        yield opened


@pytest.fixture
def files(tmp_path, monkeypatch):
    """The example's first five months, as two files in the working folder."""
    monkeypatch.chdir(tmp_path)
    table = brote.example().between(until="2020-08-01").table
    for series, name in ("cases", "Confirmados 2020.csv"), ("deaths", "Defunciones.csv"):
        rows = table[table["series"] == series][["date", "region", "count"]]
        (tmp_path / name).write_text(to_csv(rows), encoding="utf-8")
    return {"cases": tmp_path / "Confirmados 2020.csv", "deaths": tmp_path / "Defunciones.csv"}


def send(page, zone, name, content):
    data = content.encode() if isinstance(content, str) else content
    page.set_input_files(f"[data-input={zone}]", {"name": name, "mimeType": "text/plain", "buffer": data})


def download(page, name):
    with page.expect_download() as started:
        page.click(f"#download_{name}[href^=session]")
    started.value.save_as(started.value.suggested_filename)
    return started.value.path().read_bytes()


def shown_command(page):
    program, *arguments = shlex.split(page.inner_text(".command pre:visible"))
    assert program == "brote"
    return arguments


def load(page, files):
    for file in files.values():  # the second is sent while the first is still being looked at
        page.set_input_files("[data-input=data_files]", file)
    set_value(page, "[data-field=population]", POPULATION)
    expect(page.locator("#data_result .subtitle")).to_have_text("3,000,000 people")
    expect(page.locator("#data_result figure")).to_have_count(2)


def test_upload_forecast_slider_scenario_and_download_give_the_numbers_of_the_api(page, files, command):
    load(page, files)
    counts = brote.read(files, population=POPULATION)
    assert download(page, "counts").decode() == counts.to_csv() == command(*shown_command(page))[1]

    open_screen(page, "forecast")
    page.select_option("[data-field=method]", "laplace")
    page.click("#start")
    run = brote.forecast(counts, method="laplace")
    expect(page.locator("#forecast_result .answer p")).to_have_text(run.summary().splitlines())
    assert download(page, "forecast").decode() == to_csv(run.forecast)
    assert run.summary().splitlines()[0] in download(page, "report").decode()
    assert command(*shown_command(page))[0] == 0
    with zipfile.ZipFile(io.BytesIO(download(page, "run"))) as packed, open("run/forecast.csv", "rb") as made:
        assert packed.read("run/forecast.csv") == made.read()

    open_screen(page, "explore")
    expect(page.locator("#explore_result canvas")).to_have_count(2)  # the fitted model
    page.select_option("#explore_model select", "sir")
    figures, curve = page.locator("#explore_result .value"), page.locator("#explore_result canvas")
    expect(figures.first).to_have_text("2.00")
    page.wait_for_selector("#explore_result[aria-busy=false]")
    before = curve.evaluate("canvas => canvas.toDataURL()")
    page.locator("[type=range][aria-label=gamma]").fill("0.5")
    gamma = float(page.input_value("[data-field=gamma]"))
    expect(figures.first).to_have_text(f"{0.4 / gamma:.2f}")
    page.wait_for_selector("#explore_result[aria-busy=false]")
    assert curve.evaluate("canvas => canvas.toDataURL()") != before
    download(page, "model")
    table = pd.read_csv(io.StringIO(command(*shown_command(page))[1]))
    direct = brote.simulate("sir", days=len(table) - 1, set={"gamma": gamma}, population=POPULATION)
    assert table["cases"].tolist() == pytest.approx(direct["cases"].tolist(), rel=1e-5)
    assert figures.nth(1).inner_text() == f"{direct['cases'].max():,.0f}"

    open_screen(page, "what_if")
    page.check("[data-field=capacity]")
    set_value(page, "[data-field=strength]", 45)
    plan = {"Plan": {"scale": [{"name": "beta", "by": 0.55, "from": pd.Timestamp("2020-08-08").date()}]}}
    compared = brote.scenarios(run, plan, days=90, capacity={"T": 2000})
    expect(page.locator("#what_if_result .answer p").first).to_have_text(compared.summary().splitlines()[0])
    assert download(page, "outcomes").decode() == to_csv(compared.outcomes)
    download(page, "scenario")
    assert command(*shown_command(page))[0] == 0
    pd.testing.assert_frame_equal(
        pd.read_csv("scenarios/outcomes.csv"), pd.read_csv("outcomes.csv"), check_exact=False, rtol=1e-4
    )

    page.select_option("#language select", "es")
    expect(page.locator("#what_if_result .answer p").first).to_have_text(
        compared.summary("es").splitlines()[0]
    )
    assert page.input_value("[data-field=strength]") == "45"
    assert page.inner_text("a[data-value=data]") == "Datos"

    page.reload()
    open_screen(page, "forecast")
    page.select_option("#language select", "es")
    page.set_input_files("[data-input=saved_run]", "run.zip")
    expect(page.locator("#forecast_result .answer p")).to_have_text(run.summary("es").splitlines())


def test_earlier_releases_turn_an_unknown_trend_into_the_forecast_of_the_command(
    page, command, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "releases" / "cases").mkdir(parents=True)
    for known in releases_of(epidemic(1, level=400), range(182, 211, 7)):
        text = to_csv(as_counts(known).table[["date", "count"]])
        (folder / f"{known.shape[1]}.csv").write_text(text)
    (tmp_path / "210.csv").write_text(text)
    page.set_input_files("[data-input=data_files]", tmp_path / "210.csv")
    expect(page.locator("#data_result")).to_contain_text("look incomplete")
    page.set_input_files("[data-input=release_files]", sorted(folder.iterdir()))
    expect(page.locator("#data_result td").last).to_have_text("5")
    expect(page.locator("#data_result")).not_to_contain_text("look incomplete")

    open_screen(page, "forecast")
    page.select_option("#forecast_models select", "none")
    page.click("#start")
    expect(page.locator("#forecast_result")).to_contain_text("Late reports")
    assert command(*shown_command(page))[0] == 0
    assert download(page, "forecast") == (tmp_path / "run" / "forecast.csv").read_bytes()


def test_a_bad_upload_gets_the_command_lines_message_and_the_work_stays(page, files, command, tmp_path):
    load(page, files)
    cases = [
        (
            "data",
            "data_files",
            "casos.csv",
            "date,count\n2020-03-01,1\n2020-03-02,many\n",
            "read cases=casos.csv",
        ),
        (
            "explore",
            "model_file",
            "town.toml",
            'extends = "sir"\n[define]\nx = "gama"\n',
            "simulate town.toml --days 9",
        ),
    ]
    for screen, zone, name, content, line in cases:
        (tmp_path / name).write_text(content, encoding="utf-8")
        code, _, message = command(*line.split())
        assert code == 2
        open_screen(page, screen)
        send(page, zone, name, content)
        message = message.replace("--column cases=NAME", '"Column" (cases: NAME)')
        message = message.replace("--layout people", '"Layout" (A row per person)')
        expect(page.locator(f"#{screen}_status .mistake")).to_have_text(
            message.strip().removeprefix("brote: ")
        )
        expect(page.locator(f"#{screen}_result .marks").first).to_be_visible()

    open_screen(page, "data")
    send(page, "data_files", "big.csv", bytes(2_500_000))
    expect(page.locator("#data_status")).to_contain_text("big.csv has 2.5 MB, and the app takes up to 2 MB")
    assert page.inner_text("#data_result h1") == "Ejemplo"


def test_the_readers_questions_are_answered_on_screen(page, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    weeks = pd.date_range("2023-11-04", periods=16, freq="7D", name="fecha").delete(5)  # one is absent
    parts = {
        "municipio": ["Alto", "Bajo"],
        "edad": ["0-19", "20+"],
        "evento": ["a", "b"],
        "fuente": ["x", "y"],
    }
    table = pd.MultiIndex.from_product([weeks, *parts.values()], names=["fecha", *parts]).to_frame(
        index=False
    )
    table["casos"] = np.random.default_rng(1).integers(5, 60, len(table))
    for year, rows in table.groupby(table["fecha"].dt.year):
        rows.to_csv(f"casos_{year}.csv", index=False)
    Path("lugares.csv").write_text("name,population\nAlto,12345\nBajo,999999\n", "utf-8")

    page.set_input_files("[data-input=data_files]", ["casos_2023.csv", "casos_2024.csv"])
    expect(page.locator("#data_status")).to_contain_text('"Keep rows" (evento=a)')
    expect(page.locator("[data-input=release_files]")).to_have_count(1)
    page.click("#data_answers button:text-is('Keep rows: evento=b')")
    page.select_option("#language select", "es")
    expect(page.locator("#data_status")).to_contain_text("«Sumar sobre la columna» (fuente)")
    page.click("#data_answers button:text-is('Sumar sobre la columna: fuente')")
    set_value(page, "#read_options [data-field=by]", "age=edad")
    page.select_option("#read_options [data-field=absent]", "zero")
    page.set_input_files("[data-input=places_file]", "lugares.csv")
    expect(page.locator("#data_result .subtitle")).to_contain_text("12,345")

    wanted = table[table["evento"] == "b"].groupby(["municipio", "edad"])["casos"].sum()
    expect(page.locator("#data_result td").last).to_have_text(f"{wanted['Alto', '20+']:,}")
    text = download(page, "counts").decode()
    counts = pd.read_csv(io.StringIO(text)).groupby(["region", "age"])["count"]
    assert counts.sum().tolist() == wanted.tolist() and counts.size().tolist() == [16] * 4
    assert command(*shown_command(page))[1] == text

    page.reload()
    Path("total.csv").write_text(
        "date,n\n" + "".join(f"2020-03-{day},{day}\n" for day in range(13, 18)), "utf-8"
    )
    page.set_input_files("[data-input=data_files]", "total.csv")
    page.click("#data_answers button:has-text('Running total')")
    expect(page.locator(".command pre:visible")).to_contain_text("--kind cases=cumulative")


def test_a_model_cannot_reach_a_file_on_the_server(page, tmp_path):
    private = tmp_path / "private.toml"
    private.write_text('extends = "sir"\nabout = "confidential"\n', encoding="utf-8")
    open_screen(page, "explore")
    send(page, "model_file", "mine.toml", f"extends = '{private}'\n")
    expect(page.locator("#explore_status .mistake")).to_contain_text("is not a shipped model")
    page.evaluate("name => Shiny.setInputValue('explore_model', {name})", str(private))
    expect(page.locator("#explore_status .mistake")).to_contain_text("There is no model")
    assert "confidential" not in page.content()


def test_a_forecast_can_be_cancelled_and_another_browser_sees_none_of_it(browser, app, page):
    page.click("#example")
    open_screen(page, "forecast")  # the counts load though their screen is out of sight
    page.click("#start")
    expect(page.locator("#forecast_status progress")).to_be_attached()
    page.click("#cancel")
    expect(page.locator("#start")).to_be_visible()
    expect(page.locator("#forecast_status progress")).to_have_count(0)
    with visit(browser, app[0], width=360) as other:
        send(
            other,
            "data_files",
            "cases.csv",
            "date,region,new_cases\n" + "".join(f"2020-03-{d},<b>Ajena,{d % 5}\n" for d in range(13, 30)),
        )
        expect(other.locator("#data_result h1")).to_have_text("<b>Ajena")
        assert "Ejemplo" not in other.inner_text("body")
        assert other.evaluate("document.documentElement.scrollWidth") <= 360
        other.evaluate("Shiny.setInputValue('data_files', [{name: 'example.csv', size: 1}])")
        expect(other.locator("#data_status")).to_contain_text("example.csv did not arrive")
    assert page.locator("#download_run").count() == 0
    open_screen(page, "data")
    expect(page.locator("#data_result .alert-box")).to_contain_text("simulated")
    assert "Ajena" not in page.content()


def test_the_app_listens_on_this_machine_only(app):
    listening = [
        link.laddr.ip for link in psutil.Process(app[1].pid).net_connections() if link.status == "LISTEN"
    ]
    assert listening == ["127.0.0.1"]
