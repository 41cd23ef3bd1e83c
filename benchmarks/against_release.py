"""A gradient and a whole run here, over those of another checkout, in one run.

    git worktree add ../release 9c365ab
    python benchmarks/against_release.py ../release [MODEL ...]

Each checkout compiles in a process of its own. They then take turns, so that both meet the same
load, and the best round of each stands.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS, RUNS = 15, 3
MODELS = ("winter-skate", "winter-skate-frisk2004", "simulated-skate")
# It times the C function that the sampler calls. The first release kept that under other names.
SERVER = """
import ctypes, sys, time
import numpy as np
import skate_assess as sa
from skate_assess.assessment.prior_draws import stated_priors
from skate_assess.workflow.fitting import with_specimen_priors
try:
    from skate_assess.inference._engine import compile_density
except ImportError:
    from skate_assess.inference.sampling import compile_density

ready = {}
for line in sys.stdin:
    if line not in ready:
        stock, _ = with_specimen_priors(sa.load_stock(line.strip()), sa.Sampling(seed=1))
        model = sa.build_model(stock)
        start = {name: prior.median() for name, prior in stated_priors(stock, model).items()}
        density, point = compile_density(model, start)
        if hasattr(density, "native"):
            density = density.native()
            ready[line] = density, point, density.function, density.user_data
        else:
            ready[line] = density, point, density._function, density._program
    _, point, function, program = ready[line]
    arrays = point, np.empty(point.size), np.empty(1)
    pointers = [array.ctypes.data_as(ctypes.POINTER(ctypes.c_double)) for array in arrays]
    call, arguments = function.ctypes, (point.size, *pointers, program.ctypes.data)
    assert not call(*arguments)
    began = time.process_time()
    for _ in range(300):
        call(*arguments)
    print((time.process_time() - began) / 300, flush=True)
"""


def serve(checkout: Path) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-c", SERVER],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def seconds(server: subprocess.Popen[str], model: str) -> float:
    assert server.stdin and server.stdout
    print(model, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def whole_run(checkout: Path, model: str) -> tuple[float, float]:
    """Seconds on the clock for a default run, and the size of its saved fit (MB)."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "skate_assess", "run", model, "--seed", "1", "--out", out]
        began = time.perf_counter()
        subprocess.run(command, cwd=checkout, capture_output=True, check=True)
        return time.perf_counter() - began, Path(out, "posterior.nc").stat().st_size / 1e6


def show(what: str, rounds: list[tuple[float, float]]) -> None:
    then, now = map(min, zip(*rounds, strict=True))
    print(f"| {what} | {then:.1f} | {now:.1f} | {now / then:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("release", type=Path)
    parser.add_argument("models", nargs="*", default=MODELS)
    options = parser.parse_args()
    checkouts, first = (options.release.resolve(), Path(__file__).parents[1]), options.models[0]
    print("| | Release | Here | Ratio |\n|---|--:|--:|--:|")
    with serve(checkouts[0]) as old, serve(checkouts[1]) as new:
        for model in options.models:
            rounds = [(1e6 * seconds(old, model), 1e6 * seconds(new, model)) for _ in range(ROUNDS)]
            show(f"Gradient of `{model}` (µs)", rounds)
    runs = [[whole_run(checkout, first) for checkout in checkouts] for _ in range(RUNS)]
    show(f"`run {first}` (s on the clock)", [(then[0], now[0]) for then, now in runs])
    show("Its saved fit (MB)", [(then[1], now[1]) for then, now in runs])


if __name__ == "__main__":
    main()
