import asyncio
import inspect
import socket
import zipfile

import pytest
from starlette.requests import Request
from starlette.responses import Response

import brote
from brote import InputError
from brote.app import archive, options, reading, routine
from brote.app.guard import Guard
from brote.app.reading import Row
from brote.app.uploads import QUOTA, Uploads
from brote.data.options import CHOICES, KINDS
from brote.routine import WeeklySettings

HERE = "127.0.0.1:8000"


@pytest.fixture
def uploads():
    store = Uploads(limit=100)
    yield store
    store.close()


def post(uploads, name, *chunks):
    messages = [{"type": "http.request", "body": chunk, "more_body": bool(chunk)} for chunk in (*chunks, b"")]

    async def receive():
        return messages.pop(0)

    request = Request({"type": "http", "query_string": f"name={name}".encode()}, receive)
    return asyncio.run(uploads.receive(request)).status_code


def test_an_upload_is_stopped_at_the_limit_whatever_size_it_claims(uploads):
    assert post(uploads, "a.csv", bytes(60), bytes(60)) == 413
    assert list(uploads.folder.iterdir()) == []
    assert [post(uploads, f"{n}.csv", bytes(100)) for n in range(QUOTA + 1)] == [200] * QUOTA + [413]


@pytest.mark.parametrize("name", ["../../x.csv", "/x", "..", "C:\\x", "nul.csv", "%00", "ñ" * 300])
def test_an_upload_stays_in_its_own_folder_whatever_its_name(uploads, name):
    assert post(uploads, name, b"1") == 200
    (file,) = (path for path in uploads.folder.rglob("*") if path.is_file())
    assert file.parent.parent == uploads.folder
    assert uploads.without_folders(f"{file}: wrong") == f"{file.name}: wrong"


def zipped(folder, entries):
    with zipfile.ZipFile(folder / "sent.zip", "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in entries.items():
            packed.writestr(name, content)
    return folder / "sent.zip"


def test_only_a_runs_own_files_come_out_of_a_zip(tmp_path):
    link = zipfile.ZipInfo("run/model.toml")
    link.external_attr = 0o120777 << 16
    entries = {
        "run/run.json": "{}",
        "run/../../x.csv": "",
        "/y.csv": "",
        "run\\members\\trend.csv": "",
        link: "../a",
    }
    folder = archive.unpack(zipped(tmp_path, entries), tmp_path / "out", 1000)
    made = sorted(path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.*"))
    assert made == ["out/sent/members/trend.csv", "out/sent/model.toml", "out/sent/run.json", "sent.zip"]
    assert not (folder / "model.toml").is_symlink()


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"a.csv": ""}, "no run.json"),
        ({"run.json": "", "regions/a/run.json": ""}, "several runs"),
        ({"run.json": "", "data.csv": bytes(10**6)}, "too large once unpacked"),
    ],
)
def test_a_zip_that_is_not_one_run_is_refused(tmp_path, entries, message):
    with pytest.raises(InputError, match=message):
        archive.unpack(zipped(tmp_path, entries), tmp_path / "out", 1000)


@pytest.mark.parametrize(
    ("name", "heading", "series"),
    [
        ("Casos_Diarios_Defunciones.csv", "n", ["deaths"]),
        ("export.csv", "n", ["cases"]),
        ("export.csv", "casos,defunciones", ["cases", "deaths"]),
        ("export.csv", "fallecidos", ["deaths"]),
    ],
)
def test_a_files_series_are_guessed_from_its_name_and_columns(tmp_path, name, heading, series):
    width = heading.count(",") + 1
    lines = [",".join([f"2020-03-{day}", *[str(day % 5), str(day % 3)][:width]]) for day in range(13, 30)]
    (tmp_path / name).write_text("\n".join([f"fecha,{heading}", *lines]), encoding="utf-8")
    assert reading.with_upload([], name, tmp_path / name) == [Row(one, name) for one in series]


def test_files_that_come_together_share_a_series_and_a_later_one_takes_it_over(tmp_path):
    files = {name: tmp_path / name for name in ("casos_1.csv", "defunciones.csv", "casos_2.csv")}
    for month, path in enumerate(files.values(), 3):
        path.write_text("date,n\n" + "".join(f"2020-0{month}-{day},{day % 5}\n" for day in range(13, 30)))
    first, deaths, second = files.values()
    assert routine.sources_of(["cases", "deaths"], files) == {"cases": [first, second], "deaths": deaths}
    assert reading.with_upload([Row("cases", first.name)], second.name, second) == [Row("cases", second.name)]
    with pytest.raises(InputError, match="differ in `kind`"):
        reading.read([Row("cases", first.name, "", "new"), Row("cases", second.name, "", "level")], files, {})


def test_every_option_of_the_reader_has_a_control():
    keywords = inspect.signature(brote.read).parameters.keys() - {"sources", "series"}
    assert keywords == {*options.READING, "column", "kind", "places"}
    assert {name: tuple(values) for name, values in options.VALUES.items()} == CHOICES | {"kind": KINDS}


def test_a_folders_options_come_back_from_the_form_as_they_were(tmp_path):
    stored = {
        "where": {"a": "1,2", "b c": "x=y"},
        "add_up": ["d, e", "f"],
        "region": ["Peña, La", "Alto"],
        "column": {"cases": "g", "deaths": "h"},
        "kind": {"cases": "new", "deaths": "cumulative"},
        "sheet": {"deaths": "i"},
        "population": 1000.0,
    }
    (tmp_path / "weekly.toml").write_text(
        WeeklySettings(["cases", "deaths"], reading=stored).to_toml(), "utf-8"
    )
    form = routine.form_of(tmp_path)
    assert routine.options_of(form, tmp_path) == {}
    assert routine.options_of(form, tmp_path / "new") == stored


@pytest.mark.parametrize(
    ("kind", "path", "headers", "allowed"),
    [
        ("GET", "/", {"host": HERE}, True),
        ("GET", "/", {"host": "[::1]:8000"}, True),
        ("websocket", "/websocket/", {"host": "localhost:8000", "origin": "http://localhost:8000"}, True),
        ("POST", "/upload/secret", {"host": HERE, "origin": f"http://{HERE}"}, True),
        ("GET", "/", {"host": "site.invalid:8000"}, False),
        ("websocket", "/websocket/", {"host": HERE, "origin": "http://site.invalid"}, False),
        ("POST", "/session/1/upload/2", {"host": HERE}, False),
    ],
)
def test_only_the_apps_own_page_gets_through_the_guard(kind, path, headers, allowed):
    reached = []

    async def app(scope, receive, send):
        reached.append(await Response()({"type": "http"}, receive, send))

    async def ignore(message):
        pass

    scope = {"type": "websocket"} if kind == "websocket" else {"type": "http", "method": kind}
    scope |= {"path": path, "headers": [(key.encode(), value.encode()) for key, value in headers.items()]}
    asyncio.run(Guard(app, local=True)(scope, None, ignore))
    assert bool(reached) == allowed


def test_a_port_in_use_is_a_clear_error(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, _, message = command("app", "--no-browser", "--port", taken.getsockname()[1])
    assert code == 2
    assert "Choose another --port" in message
