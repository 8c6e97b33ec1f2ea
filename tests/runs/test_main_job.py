import dataclasses
import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import brote
from brote.api.example import CONTACT, START, WEEKDAYS
from brote.runs.folder import OPTIONAL_TABLES, TABLES

FORMAT_1 = Path(__file__).parent / "format-1"


@pytest.fixture(scope="module")
def run():
    return brote.forecast(brote.example())


def test_the_example_converges_on_the_truth_that_made_it(run):
    assert run.diagnostics["converged"]
    assert run.diagnostics["max_rhat"] <= 1.02 < 400 <= run.diagnostics["min_ess"]
    beta = run.curves[run.curves["name"] == "beta"].iloc[60:-20]
    truth = np.interp((beta["date"] - pd.Timestamp(START)).dt.days, list(CONTACT), list(CONTACT.values()))
    assert np.mean((beta["low"] <= truth) & (truth <= beta["high"])) > 0.9
    assert np.median(np.abs(beta["median"] / truth - 1)) < 0.06
    assert run.draws["cases.sunday"].median() == pytest.approx(WEEKDAYS[6], rel=0.06)
    assert run.quality["coverage_95"].between(0.93, 0.99).all()


def test_a_saved_run_opens_equal_after_it_is_moved(run, tmp_path):
    run.save(tmp_path / "a")
    again = brote.open_run((tmp_path / "a").rename(tmp_path / "año 2021"))
    for name in ("data", "draws", *TABLES, *OPTIONAL_TABLES):
        if getattr(run, name) is not None:
            pd.testing.assert_frame_equal(
                getattr(again, name), getattr(run, name), check_like=True, check_dtype=False
            )
    assert set(again.members) == set(run.members) >= {"replay", "pretrained"}
    assert (again.notes, again.diagnostics, again.summary("es")) == (
        run.notes,
        run.diagnostics,
        run.summary("es"),
    )


def test_the_folder_has_the_promised_files_and_arviz_opens_the_draws(run, tmp_path):
    arviz = pytest.importorskip("arviz")
    run.save(tmp_path / "a")
    headers = {
        "parameters": "name,median,low,high",
        "fitted": "region,series,date,days,observed,expected,low,high",
        "data": "region,series,date,days,count,kind",
        "forecast": "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value",
    }
    for name, header in headers.items():
        assert (tmp_path / "a" / f"{name}.csv").read_text(encoding="utf-8").startswith(header + "\n")
    posterior = arviz.from_netcdf(tmp_path / "a" / "posterior.nc").posterior
    assert posterior["beta"].dims[:2] == ("chain", "draw")
    rhats = [float(values.max()) for values in arviz.rhat(posterior).data_vars.values()]
    assert max(rhats) == pytest.approx(run.diagnostics["max_rhat"])
    assert run.fitted["date"].max() == run.forecast["target_end_date"].max()
    assert "simulated" in (tmp_path / "a" / "report.html").read_text(encoding="utf-8").lower()


def test_a_fit_that_did_not_converge_says_so_everywhere(command, towns, tmp_path, monkeypatch):
    monkeypatch.setattr("brote.inference.nuts.ROUNDS", 1)
    monkeypatch.setattr("brote.inference.nuts.FIRST_DRAWS", 20)
    code, out, _ = command("fit", f"cases={towns}", "--region", "norte", "-o", tmp_path / "a")
    assert code == 0
    assert "did not converge" in out.splitlines()[0]
    assert "did not converge" in (tmp_path / "a" / "report.html").read_text(encoding="utf-8")
    assert json.loads((tmp_path / "a" / "run.json").read_bytes())["diagnostics"]["converged"] is False


def test_counts_after_until_and_the_number_of_cores_change_nothing(command, towns, tmp_path):
    table = pd.read_csv(towns)
    table.loc[table["date"] > "2020-07-11", "cases"] = -7
    table.to_csv(tmp_path / "changed.csv", index=False)
    for name, file, jobs in [("a", towns, 1), ("b", tmp_path / "changed.csv", 2)]:
        options = "--region", "Oeste", "--until", "2020-07-11", "--jobs", jobs, "-o", tmp_path / name
        assert command("forecast", f"cases={file}", *options)[0] == 0
    for name in ("forecast.csv", "fitted.csv", "parameters.csv", "data.csv", "model.toml"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()
    (source,) = json.loads((tmp_path / "a" / "run.json").read_bytes())["inputs"]
    assert source["sha256"] == hashlib.sha256(towns.read_bytes()).hexdigest()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("deaths=absent.csv --region Norte", "absent.csv"),
        ("--region Nort", "Norte"),
        ("", "--region"),
        ("--region Norte --until 2019-01-01", "2020-03-02"),
        ("--region Norte --until 2030-01-01", "2020-07-25"),
        ("--region Norte --model seirr", '"seir"'),
        ("--region Norte --method nutz", '"nuts"'),
        ("--region Norte --weeks 0", "--weeks"),
        ("--region Norte --lang fr", '"fr"'),
        ("--region Norte --set nuu=1", '"nu"'),
        ("--region Vacío", "no count above 0"),
    ],
)
def test_a_mistake_exits_2_and_leaves_nothing_behind(command, towns, tmp_path, arguments, message):
    code, out, err = command("forecast", f"cases={towns}", *arguments.split(), "-o", tmp_path / "a")
    assert (code, out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in err.splitlines()[-1]


def test_only_a_folder_that_brote_wrote_is_replaced(command, run, tmp_path):
    run.save(tmp_path / "a")
    assert command("report", tmp_path / "a", "--lang", "es", "--figures", "svg")[0] == 0
    run.save(tmp_path / "a")
    (tmp_path / "a" / "notes.txt").write_text("mine", encoding="utf-8")
    for target in (tmp_path / "a", tmp_path / "a" / "notes.txt", tmp_path):
        with pytest.raises(brote.InputError, match="`output`"):
            run.save(target)
    assert (tmp_path / "a" / "notes.txt").read_text(encoding="utf-8") == "mine"


@pytest.mark.parametrize("name", ["run.json", "fitted.csv", "posterior.nc", "model.toml"])
def test_a_damaged_run_is_refused_by_the_files_name(tmp_path, name):
    copy = shutil.copytree(FORMAT_1, tmp_path / "a")
    (copy / name).write_bytes(b"[oops\n")
    with pytest.raises(brote.InputError, match=name):
        brote.open_run(copy)


def test_a_run_and_model_of_format_1_open_whole_and_a_newer_format_is_refused(command, tmp_path):
    copy = shutil.copytree(FORMAT_1, tmp_path / "a")
    run = brote.open_run(copy)
    stored = pd.read_csv(copy / "fitted.csv").dropna()["expected"]
    days = (run.fitted.dropna()["date"] - pd.Timestamp(run.model.start)).dt.days
    again = brote.simulate(copy / "model.toml", days=int(days.max()), draws=run.draws, quantities=["cases"])
    weekly = again.pivot(index="day", columns="draw", values="cases").rolling(7).sum().median(axis=1)
    np.testing.assert_allclose(weekly[days], stored, rtol=0.005)
    assert len(run.forecast) == 4 * 23
    assert command("report", copy)[0] == 0
    description = (copy / "run.json").read_text(encoding="utf-8")
    (copy / "run.json").write_text(description.replace('"format": 1', '"format": 99'), encoding="utf-8")
    with pytest.raises(brote.InputError, match="Upgrade brote"):
        brote.open_run(copy)


def hard(change, population=3e6):
    counts = brote.example()
    region = dataclasses.replace(counts.regions["Ejemplo"], population=population)
    return dataclasses.replace(counts, table=change(counts.table), regions={"Ejemplo": region})


def thinned(table):
    return table.assign(count=np.random.default_rng(0).binomial(table["count"].astype(int), 2000 / 3e6))


@pytest.mark.parametrize(
    ("counts", "until"),
    [
        (lambda: hard(thinned, 2000), "2021-08-07"),
        (lambda: hard(lambda table: table[table["date"] > "2020-11-07"]), "2020-11-28"),
        (lambda: hard(lambda table: table[table["date"] > "2021-01-05"]), "2021-05-01"),
        (lambda: hard(lambda table: table[~table["date"].between("2020-10-25", "2020-11-14")]), "2020-11-28"),
        (lambda: hard(lambda table: table[table["series"] == "deaths"]), "2021-03-06"),
    ],
    ids=["town of 2,000", "21 days", "starts in mid-wave", "gap of three weeks", "deaths alone"],
)
def test_hard_data_give_a_forecast_that_holds_what_came(counts, until):
    counts = counts()
    run = brote.forecast(counts, until=until, method="laplace")
    assert run.diagnostics["converged"]
    for row in run.outlook.itertuples():
        came = counts.table.query("series == @row.series and @row.first <= date <= @row.last")["count"].sum()
        assert row.low <= came <= row.high
        assert row.median < 3 * came + 5


def test_a_pinned_population_comes_before_the_datas():
    counts = brote.example().between(until="2020-06-01")
    for pinned, expected in [({}, 3e6), ({"population": 5e4}, 5e4)]:
        run = brote.fit(counts, method="laplace", set=pinned)
        day_0 = brote.simulate(run.model, days=0)
        assert day_0[list(run.model.compartments)].sum(axis=1)[0] == pytest.approx(expected)


def test_day_numbers_count_from_a_models_start(tmp_path):
    (tmp_path / "m.toml").write_text('extends = "sir"\nstart = 2022-05-01', encoding="utf-8")
    table = brote.simulate("sir", days=40)[["day", "sick"]].round()
    counts = brote.read(sick=table, kind={"sick": "level"}, population=1e6)
    run = brote.fit(counts, model=tmp_path / "m.toml", method="laplace", until="30")
    assert run.fitted["date"].agg(["min", "max"]).dt.strftime("%m-%d").tolist() == ["05-01", "05-31"]
    assert run.draws["seeds"].median() == pytest.approx(10, rel=0.3)
