import gc
import io
import os
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
_STATE = tempfile.TemporaryDirectory()  # for the key that signs fits
os.environ["XDG_STATE_HOME"] = _STATE.name
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


# Files are dealt to the workers in order. If these came last, one worker would wait on the other.
LONGEST = (
    "test_docs.py", "test_tutorials.py", "test_run.py", "test_refits.py", "test_shark.py",
    "test_point_estimates.py", "test_build.py", "test_everyday_calls.py",
)  # fmt: skip


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in LONGEST)
    # The collector would otherwise keep walking through every module that was imported.
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def shared():
    """Third-party data, which is read in place and is not part of the project."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        reason = "needs the third-party data in ../shared"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    return folder


@pytest.fixture
def cli(capsys):
    """Run the command line in this process; returns code, out and err."""
    from skate_assess.cli.app import main

    def invoke(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=ended.value.code or 0, out=out, err=err)

    return invoke


@pytest.fixture
def blank_pictures(monkeypatch):
    """Build each figure of a report, but do not render it, which takes half of a report's time."""
    from PIL import Image

    def blank(figure):
        stream, shape = io.BytesIO(), [round(10 * x) for x in figure.get_size_inches()]
        Image.new("RGB", shape, "white").save(stream, "PNG")
        return stream.getvalue()

    monkeypatch.setattr("skate_assess.presentation.parts.to_png", blank)


@pytest.fixture(scope="session")
def winter_skate_run(tmp_path_factory):
    """The main job at default settings."""
    import skate_assess as sa

    return sa.run("winter-skate", tmp_path_factory.mktemp("winter-skate"), seed=1)


@pytest.fixture(scope="session")
def winter_skate_fit(winter_skate_run):
    return winter_skate_run.fit


@pytest.fixture(scope="session")
def cluster():
    """Address of a Dask cluster on loopback, with its worker in another process."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as started:
        yield started.scheduler_address
