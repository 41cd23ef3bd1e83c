"""The cache of machine code changes no result, whether it is empty, damaged or unwritable."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
import xarray as xr

from skate_assess.assessment.kernels.dynamics import dynamics
from skate_assess.core import baranov
from skate_assess.core.arrays import total_of
from skate_assess.inference._engine import kernel
from skate_assess.inference._engine.kernels import source_digest
from skate_assess.inference.storage import load_fit

FIT = """
import sys
from skate_assess.assessment import fit_stock
from skate_assess.inference.settings import Sampling
from skate_assess.inference.storage import save_fit

save_fit(fit_stock("winter-skate", Sampling(seed=1, draws=20, tune=50, chains=2)), sys.argv[1])
"""


@pytest.mark.slow
def test_the_first_run_and_the_second_give_the_same_draws(tmp_path):
    caches = {
        "NUMBA_CACHE_DIR": str(tmp_path / "numba"),
        "PYTENSOR_FLAGS": f"base_compiledir={tmp_path / 'pytensor'}",
    }
    posteriors = []
    for name in ("compiled.nc", "cached.nc"):
        command = [sys.executable, "-c", FIT, tmp_path / name]
        subprocess.run(command, env=os.environ | caches, check=True)
        assert list((tmp_path / "numba").rglob("*.nbc"))
        posteriors.append(load_fit(tmp_path / name)["posterior"].to_dataset())
    xr.testing.assert_equal(*posteriors)


@pytest.mark.slow
def test_a_damaged_file_is_rebuilt_and_a_sound_one_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert kernel(total_of)(np.ones(3)) == 3
    (file,) = tmp_path.rglob("*.nbc")
    sound, written = file.read_bytes(), file.stat().st_ino
    assert kernel(total_of)(np.ones(4)) == 4 and file.stat().st_ino == written
    for damaged in (b"", sound[:500], sound[:900] + bytes(200) + sound[1100:]):
        file.write_bytes(damaged)
        assert kernel(total_of)(np.ones(5)) == 5 and file.read_bytes() != damaged


def test_a_constant_deep_in_what_a_kernel_calls_changes_its_digest(monkeypatch):
    before = source_digest.__wrapped__(dynamics)
    monkeypatch.setattr(baranov, "_MOST_STEPS", 7)
    assert source_digest.__wrapped__(dynamics) != before


@pytest.mark.slow
def test_an_unwritable_cache_gets_a_remedy(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "file"))
    with pytest.warns(UserWarning, match="cannot be kept in .*NUMBA_CACHE_DIR=FOLDER"):
        assert kernel(total_of)(np.ones(3)) == 3
    ended = subprocess.run(
        [sys.executable, "-m", "skate_assess", "run", "winter-skate", "--out", tmp_path / "out"],
        env=os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={tmp_path / 'file'}"},
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 1 and "Traceback" not in ended.stderr
    assert "base_compiledir=FOLDER" in ended.stderr
