import json
import os
import signal
import socket
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest

import brote
from brote.runs import cluster
from brote.runs.regions import folder_names
from brote.runs.workers import map_tasks

QUICK = {"region": "all", "method": "laplace", "samples": 50}


@pytest.fixture(scope="module")
def local(towns, tmp_path_factory):
    return brote.forecast(
        brote.read(cases=towns), jobs=2, output=tmp_path_factory.mktemp("all") / "run", **QUICK
    )


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def test_one_regions_failure_is_reported_and_the_rest_go_on(local):
    assert list(local) == ["Norte", "=Sur/../<b>", "Oeste"]
    assert "no count above 0" in local.failed["Vacío"]
    assert sorted(path.name for path in (local._folder / "regions").iterdir()) == ["norte", "oeste", "sur-b"]
    assert "'=Sur" in (local._folder / "forecast.csv").read_text(encoding="utf-8")
    assert "Sur/../<b>" not in (local._folder / "report.html").read_text(encoding="utf-8")
    assert json.loads((local._folder / "run.json").read_bytes())["diagnostics"]["converged"] is True


def test_a_region_has_the_same_forecast_alone_as_among_others(local, towns):
    alone = brote.forecast(brote.read(cases=towns), **QUICK | {"region": "Oeste"})
    pd.testing.assert_frame_equal(local["Oeste"].forecast, alone.forecast, check_dtype=False)


def test_a_saved_copy_opens_and_any_regions_report_can_stand_alone(local, command, tmp_path):
    local.save(tmp_path / "copy", lang="es")
    assert brote.open_run(tmp_path / "copy").forecast.equals(local.forecast)
    report = tmp_path / "copy" / "regions" / "norte" / "report.html"
    assert "../../charts.js" in report.read_text(encoding="utf-8")
    assert command("report", report.parent)[0] == 0
    assert "charts.js" not in report.read_text(encoding="utf-8")


def test_folder_names_are_safe_and_distinct():
    names = folder_names(["..", "Juárez", "juarez", "CON", "北京", "a/b\\c"]).values()
    assert len(set(names)) == 6
    assert all(name.replace("-", "").isalnum() and name.isascii() and name != "con" for name in names)


def test_running_again_does_only_what_is_missing_or_changed(towns, tmp_path, monkeypatch):
    from brote.api import run as api

    done, run_job = [], api.run_job

    def spy(job):
        done.append(job.origin.region)
        if done == ["Norte", "=Sur/../<b>"]:
            raise KeyboardInterrupt
        return run_job(job)

    monkeypatch.setattr(api, "run_job", spy)
    table = pd.read_csv(towns).query("region != 'Vacío'")

    def fit(**changes):
        before = len(done)
        brote.fit(brote.read(cases=table), jobs=1, output=tmp_path / "run", **QUICK | changes)
        return done[before:]

    with pytest.raises(KeyboardInterrupt):
        fit()
    assert not (tmp_path / "run").exists()
    assert fit() == ["=Sur/../<b>", "Oeste"]
    assert fit() == []
    table.loc[table.index[-40], "cases"] += 5
    (tmp_path / "run" / "regions" / "norte" / "fitted.csv").unlink()
    assert fit() == ["Norte", "Oeste"]
    assert len(fit(seed=2)) == 3
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


def test_a_worker_that_dies_costs_only_its_own_task():
    results = dict(map_tasks(eval, ["1", "__import__('os')._exit(1)", "1 / 0", "4", "5"], jobs=2))
    assert [results[i] for i in (0, 3, 4)] == [1, 4, 5]
    assert "ended abruptly" in str(results[1])
    assert "ZeroDivisionError" in str(results[2])


def test_a_script_needs_no_main_guard_and_workers_import_nothing_from_its_folder(tmp_path):
    (tmp_path / "data").mkdir()
    for name in ("signal", "random", "pickle"):
        (tmp_path / "data" / f"{name}.py").write_text("print('imported', __name__)", encoding="utf-8")
    script = "from brote.runs.workers import map_tasks\nprint(sorted(map_tasks(abs, [-1, -2, -3], jobs=2)))"
    (tmp_path / "script.py").write_text(script, encoding="utf-8")
    done = subprocess.run(
        [sys.executable, tmp_path / "script.py"], cwd=tmp_path / "data", capture_output=True
    )
    assert (done.stdout.strip(), done.stderr) == (b"[(0, 1), (1, 2), (2, 3)]", b"")


@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_an_interrupted_run_leaves_no_process_and_spoils_no_earlier_result(local, towns, tmp_path, name):
    local.save(tmp_path / "run")
    line = [sys.executable, "-m", "brote", "fit", f"cases={towns}", "--region", "all", "--jobs", "2"]
    # Tests that are run in a shell's background would hand on their deafness to Ctrl-C.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = psutil.Popen([*line, "-o", tmp_path / "run"], stderr=subprocess.PIPE, start_new_session=True)
    signal.signal(signal.SIGINT, before)
    workers = until(lambda: len(found := process.children()) == 4 and found)  # two only tidy up afterwards
    send = os.killpg if name == "SIGINT" else os.kill  # Ctrl-C reaches them all
    send(process.pid, getattr(signal, name))
    assert b"Traceback" not in process.communicate()[1]
    until(lambda: all(not w.is_running() or w.status() == psutil.STATUS_ZOMBIE for w in workers), 30)
    assert brote.open_run(tmp_path / "run").forecast.equals(local.forecast)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_a_dask_cluster_may_lose_a_worker_and_says_so_if_it_loses_all_or_its_scheduler(
    local, towns, tmp_path, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    address = f"tcp://127.0.0.1:{free_port()}"
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    processes = []

    def start(*line):
        program = [sys.executable, "-m", "dask", *line, *quiet]
        processes.append(subprocess.Popen(program, cwd=tmp_path, stderr=subprocess.DEVNULL))
        return processes[-1]

    def workers(count):
        started = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(count)]
        with distributed.Client(address, timeout=90, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=90)
        return started

    def forecast_without(*victims):
        def end_them(_, done, total):
            for process in victims if 0 < done < total else ():
                process.kill()
                monkeypatch.setattr(cluster, "SILENT_SECONDS", 3 if len(victims) > 1 else 40)

        counts = brote.read(cases=towns)
        return brote.forecast(counts, scheduler=address, progress=end_them, output=tmp_path / "run", **QUICK)

    try:
        scheduler = start("scheduler", "--port", address.rpartition(":")[2])
        with pytest.raises(brote.InputError, match=r"no workers that answer.*dask worker tcp"):
            forecast_without(*workers(2))
        monkeypatch.undo()
        assert list(tmp_path.glob(".run.brote-unfinished/regions/*"))
        first, _ = workers(2)
        assert forecast_without(first).forecast.equals(local.forecast)
        assert first.wait(5) != 0
        tasks = map_tasks(time.sleep, [0, 60, 60], scheduler=address)
        with pytest.raises(brote.InputError, match=r"scheduler at .* no longer answers"):
            for _ in tasks:
                scheduler.kill()
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_an_unreachable_scheduler_is_a_clear_error(command, towns, tmp_path):
    pytest.importorskip("distributed")
    options = "--region", "all", "--scheduler", f"127.0.0.1:{free_port()}", "-o", tmp_path / "run"
    code, _, err = command("fit", f"cases={towns}", *options)
    assert (code, list(tmp_path.iterdir())) == (2, [])
    assert "No Dask scheduler answers" in err
