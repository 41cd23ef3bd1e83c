import errno
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from skate_assess import InputError, convergence, load_fit, save_fit
from skate_assess.inference.storage import add_groups, shortened, stamp, store_table, stored_table


def fit_of(values, divergences=0):
    dims = ("chain", "draw")
    diverging = np.arange(values.size).reshape(values.shape) < divergences
    groups = {"posterior": {"x": (dims, values)}, "sample_stats": {"diverging": (dims, diverging)}}
    return stamp(xr.DataTree.from_dict({k: xr.Dataset(v) for k, v in groups.items()}), "growth")


NOISE = np.random.default_rng(0).normal(size=(4, 500))


@pytest.fixture
def saved(tmp_path):
    return save_fit(fit_of(NOISE), tmp_path / "posterior.nc")


def test_tables_and_added_groups_come_back(tmp_path):
    table = pd.DataFrame(
        {"a/b": ["é", "=1"], "n": [1, 2], "x": [0.5, np.nan]}, pd.Index([2, 7], name="row")
    )
    fit = fit_of(NOISE)
    store_table(fit, "index", table)
    add_groups(save_fit(fit, tmp_path / "posterior.nc"), {"more": xr.Dataset({"y": 3.0})})
    again = load_fit(tmp_path, kind="growth")
    pd.testing.assert_frame_equal(stored_table(again, "index"), table, check_dtype=False)
    assert again["more"]["y"] == 3
    np.testing.assert_array_equal(again["posterior"]["x"], NOISE)


def test_an_earlier_fit_is_not_overwritten_unasked(saved):
    with pytest.raises(InputError, match="--overwrite"):
        save_fit(fit_of(NOISE + 1), saved)
    np.testing.assert_array_equal(load_fit(saved)["posterior"]["x"], NOISE)


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_write_that_stops_halfway_leaves_the_earlier_fit(saved, monkeypatch, failure):
    before, write = saved.read_bytes(), Path.write_bytes

    def halfway(path, content):
        write(path, content[: len(content) // 2])
        raise failure

    monkeypatch.setattr(Path, "write_bytes", halfway)
    with pytest.raises(type(failure)):
        save_fit(fit_of(NOISE + 1), saved, overwrite=True)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_truncated_foreign_newer_and_missing_files(saved, tmp_path):
    (tmp_path / "cut.nc").write_bytes(saved.read_bytes()[:3000])
    (tmp_path / "text.nc").write_text("year,catch")
    xr.Dataset({"x": 1}).to_netcdf(tmp_path / "foreign.nc", engine="h5netcdf")
    newer = fit_of(NOISE)
    newer.attrs["format_version"] = 99
    save_fit(newer, tmp_path / "newer.nc")
    for name, words in {
        "cut": "cut short",
        "text": "not a netCDF",
        "foreign": "not saved by",
        "newer": "Upgrade",
        "absent": "no saved fit",
        "posterior": "kind 'growth'",
    }.items():
        with pytest.raises(InputError, match=words):
            load_fit(tmp_path / f"{name}.nc", kind="assessment")


@pytest.mark.slow
def test_each_fault_of_convergence_is_named():
    assert convergence(fit_of(NOISE)).converged
    for fit, words in [
        (fit_of(NOISE, divergences=1), "1 divergent transition"),
        (fit_of(NOISE + np.arange(4)[:, None]), "R-hat up to"),
        (fit_of(NOISE[:, :50]), "effective sample size"),
        (fit_of(NOISE[:1]), "no R-hat"),
        (fit_of(NOISE * 0), "no R-hat"),
    ]:
        assert convergence(fit).sentence().startswith("NOT CONVERGED")
        assert words in convergence(fit).sentence()


def test_large_arrays_are_packed_without_loss_and_a_part_can_be_saved_again(tmp_path):
    fit = fit_of(NOISE)
    fit["posterior"]["y"] = fit["posterior"]["x"] * xr.DataArray(np.ones(100), dims="age")
    again = load_fit(path := save_fit(fit, tmp_path / "posterior.nc"))
    xr.testing.assert_equal(again["posterior"]["y"], fit["posterior"]["y"])
    assert path.stat().st_size < fit["posterior"]["y"].nbytes / 4
    part = load_fit(save_fit(again.isel(draw=slice(3)), tmp_path / "part.nc"))
    assert part["posterior"]["y"].shape == (4, 3, 100)


def test_shortened_draws_keep_their_stated_digits_and_the_sampled_ones_all():
    values = np.random.default_rng(1).lognormal(0, 9, (2, 50, 7)) * [1, -1, 1, 1, 1, 1, 1]
    values[0, 0, :4] = 0, np.nan, np.inf, 5000
    dims = "chain", "draw", "year"
    group = xr.Dataset(
        {"z": (dims, values), "double": (dims, values), "single": (dims, values.astype("f4"))},
        attrs={"free_variables": '["z"]'},
    )
    short = shortened(group)
    np.testing.assert_array_equal(short["z"], values)
    np.testing.assert_allclose(short["double"], values, rtol=2e-9)
    np.testing.assert_allclose(short["single"], values, rtol=2e-5)
    assert short["single"].dtype == np.float32 and short["single"][0, 0, 3] == 5000
    assert not (short["double"].values[1].view(np.uint64) & 0xFFFFFF).any()
