import io
import json
from pathlib import Path

import altair as alt
import numpy as np
import pandas as pd
import pytest

import brote
from brote import reporting
from brote.reporting.markup import drawings
from brote.text import Language
from tests.reporting.records import everywhere, made_up

RUNS = Path(__file__).parents[1] / "runs"


@pytest.fixture(scope="module")
def run():
    return brote.open_run(RUNS / "format-1")


def drawn(chart, mark):
    """The data of each mark of this kind, by column."""
    panels = chart.concat if isinstance(chart, alt.ConcatChart) else [chart]
    marks = [(one, panel) for panel in panels for one in panel.layer if one.mark["type"] == mark]
    return [(panel if one.data is alt.Undefined else one).data["values"][0] for one, panel in marks]


def test_a_runs_chart_is_its_forecast_and_can_be_changed_shown_and_saved(run):
    median = run.forecast.query("output_type_id == 0.5")["value"]
    assert drawn(run.plot(), "line")[-1]["y"] == pytest.approx(median.tolist(), rel=1e-3)
    limit = alt.Chart(pd.DataFrame({"beds": [9]})).mark_rule(color="purple").encode(y="beds")
    changed = (run.plot(lang="es") + limit).properties(title="Mío", width=300)
    changed.save(file := io.StringIO(), format="svg")
    assert all(word in file.getvalue() for word in ("Mío", "purple", "Pronóstico"))
    shown, _ = changed._repr_mimebundle_()
    assert shown["image/png"].startswith(b"\x89PNG")
    assert "text/html" in changed.interactive()._repr_mimebundle_()


def test_a_figure_is_chosen_by_its_name_or_first_word(run):
    assert run.plot("fit").title["text"] == run.figures["fit-cases"]
    with pytest.raises(brote.InputError, match='Did you mean "members"'):
        run.plot("member")
    with pytest.raises(brote.InputError, match="no chart of this DataFrame"):
        brote.plot(run.parameters)


def test_a_chart_of_a_fit_that_did_not_converge_says_so():
    record = made_up()
    record.diagnostics.update(converged=False, reason="its chains disagree")
    assert "did not converge" in " ".join(brote.Run._of(record).plot().title["subtitle"])


def test_every_kind_of_chart_passes_vega_lites_schema_in_a_report_and_in_a_notebook():
    from brote.reporting.notebook import as_altair

    for figure in everywhere("x").figures:
        if not isinstance(figure.chart, reporting.Svg):
            alt.LayerChart.validate(json.loads(json.dumps(drawings(figure, Language())[0][0])))
            assert as_altair(figure, Language()).to_dict(validate=True)["title"]["text"] == figure.title


def test_counts_and_plain_tables_are_drawn_with_their_own_numbers():
    counts = brote.example().between(until="2020-07-01")
    deaths = counts.table.query("series == 'deaths'")["count"].tolist()
    assert drawn(counts.plot("deaths"), "circle")[0]["y"] == deaths
    assert "simulated" in counts.plot().title["subtitle"][0]
    rt = brote.rt(counts, si_mean=5, si_sd=3, series="cases")
    (line,) = drawn(brote.plot(pd.read_csv(io.StringIO(rt.to_csv()))), "line")
    assert np.array(line["y"], float) == pytest.approx(
        rt["median"].mask(rt["few_cases"]), rel=1e-3, nan_ok=True
    )
    assert len(drawn(brote.plot(brote.fatality(counts, lag=[7, 14])), "line")) == 2
    paths = pd.DataFrame({"draw": [0, 0, 1, 1], "day": [0, 1] * 2, "date": pd.NaT, "S": 5, "I": [1, 2, 1, 4]})
    assert drawn(brote.plot(paths, "I"), "line")[0]["y"] == [1, 3]
    assert [panel.title["text"] for panel in brote.plot(paths).concat] == [["S"], ["I"]]


@pytest.mark.filterwarnings("ignore:The fit did not converge")
def test_arviz_gets_the_draws_by_chain_with_their_groups_and_the_counts():
    import arviz

    run = brote.open_run(RUNS / "format-2")
    data, stored = run.to_arviz(), run._fit.draws
    for name, values in stored.items():
        assert data["posterior"][name].dims[:2] == ("chain", "draw")
        assert np.array_equal(data["posterior"][name].values.reshape(values.shape), values)
    dimension, groups = next(iter(run.model.dimensions.items()))
    assert tuple(data["posterior"][dimension].values) == groups
    series, rows = next(iter(run.fitted.groupby("series")))
    assert data["observed_data"][series].sum() == rows["observed"].sum()
    assert len(arviz.summary(data, kind="stats")) == sum(values[0].size for values in stored.values())
