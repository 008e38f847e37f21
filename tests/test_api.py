import json
import subprocess
import sys
from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest

import riskstream
from tests import support
from tests.simulate import simulated_bars

COLUMNS = ["time", "open", "high", "low", "close", "volume"]
FRAME = pl.DataFrame(simulated_bars(600)[:, :6], COLUMNS, orient="row").with_columns(
    pl.col("time").cast(pl.Int64).cast(pl.Datetime("us", "UTC"))
)


def test_one_more_bar_gives_the_forecast_of_a_fit_that_included_it():
    model = riskstream.fit(FRAME[:-1], "ewma-normal")
    model.update(*FRAME.row(-1))
    forecast = model.forecast(0.99, side="short")
    assert forecast.time == datetime(2024, 1, 8, 10, tzinfo=UTC)
    assert forecast.reference == FRAME["close"][-1]
    whole = riskstream.fit(FRAME, "ewma-normal").forecast(0.99, side="short")
    assert (forecast.var, forecast.es) == pytest.approx((whole.var, whole.es))


def test_files_polars_pandas_and_the_fit_command_agree(tmp_path):
    import pandas as pd

    FRAME.write_csv(path := tmp_path / "a.csv")
    indexed = pd.read_csv(path, index_col="time", parse_dates=True)
    forecasts = [riskstream.fit(data, "garch-gpd").forecast() for data in (path, FRAME, indexed)]
    assert forecasts[0] == forecasts[1]
    assert forecasts[2].var == pytest.approx(forecasts[0].var, rel=1e-4)
    printed = json.loads(support.riskstream("fit", path, "--model", "garch-gpd", "--json").stdout)
    wanted = {"side": "long", "measure": "close", "level": 0.99, "horizon": "1bar"}
    (row,) = (row for row in printed["forecast"]["risk"] if wanted.items() <= row.items())
    assert row["var"] == forecasts[0].var


def test_the_chance_of_a_loss_is_the_reverse_of_var():
    model = riskstream.fit(FRAME, "garch-hill", levels=np.array([0.9, 0.995]))
    var = model.forecast(0.995, side="short", measure="touch").var
    assert model.probability(var, side="short", measure="touch") == pytest.approx(0.005)
    with pytest.raises(riskstream.InputError, match=r"such as 0\.05"):
        model.probability(5)


def test_mistakes_are_explained_and_change_nothing():
    with pytest.raises(riskstream.FitError, match="needs 251 bars and has 20"):
        riskstream.fit(FRAME[:20], "garch-gpd")
    model = riskstream.fit(FRAME, "ewma-normal")
    before = model.forecast()
    with pytest.raises(riskstream.InputError, match="not after the last bar"):
        model.update(*FRAME.row(-1))
    with pytest.raises(riskstream.InputError, match="not a bar"):
        model.update("2024-01-09", 100, 99, 98, float("nan"))
    with pytest.raises(riskstream.InputError, match="takes other levels"):
        model.forecast(0.975)
    assert model.forecast() == before


def test_the_command_line_loads_no_numerical_library_until_it_is_needed():
    code = "import sys, riskstream.cli.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "typer" in loaded.split()
    assert not {"numpy", "numba", "polars", "scipy", "arch"} & set(loaded.split())
