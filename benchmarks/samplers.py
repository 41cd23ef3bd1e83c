"""skate-assess beside Stan and a plain `pytensor.scan` model, on both winter skate stocks.

    python -m venv stan && stan/bin/pip install httpstan
    python benchmarks/samplers.py --stan-python stan/bin/python --work DIR

Needs Linux and g++. The 1968-2022 stock is read from ../shared. Every measurement is kept in the
work folder, so a stopped run resumes; delete one's file to repeat it. The exit code is 1 if
a posterior mean is 4 or more Monte Carlo standard errors from ours.

All run 4 chains of 1,000 + 1,000 draws at a target acceptance of 0.9. The models in
reference_models/ lack our changes of variable, and rule out a stock too small for its catch by a
hard limit, at which many of their paths diverge. So the times compare whole methods, not gradients.
Stan is vectorised and built with `stanc --O1` and `-O3 -march=native`; only its chains are timed.
"""

import argparse
import json
import shutil
import sys
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import measure
import numpy as np
import pandas as pd
from reference_models import data, stan
from reference_models.posterior import agreement, statistics

from skate_assess.files import write_json
from skate_assess.inference.settings import Sampling
from skate_assess.inputs.stock.loading import load_stock

HERE = Path(__file__).resolve().parent
STOCKS = {
    "1963-1998": "winter-skate",
    "1968-2022": str(HERE.parent.parent / "shared/stocks/winter_skate_1968_2022/model.toml"),
}
SAMPLERS = ("ours", "stan-diag", "stan-dense", "scan")
NOT_CONVERGED = 3


class Bench:
    """Measurements, each made once and kept as JSON in the work folder."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self.work = options, options.work.resolve()
        self.work.mkdir(parents=True, exist_ok=True)

    def kept(self, name: str, make: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        file = self.work / f"{name}.json"
        if not file.exists():
            print(f"Measuring {name}", file=sys.stderr, flush=True)
            write_json(file, make())
        return json.loads(file.read_text())

    def caches(self, name: str, empty: bool = False) -> dict[str, str]:
        """An environment with compile caches of its own."""
        folder = self.work / f"cache-{name}"
        if empty:
            shutil.rmtree(folder, ignore_errors=True)
        return {
            "NUMBA_CACHE_DIR": str(folder / "numba"),
            "PYTENSOR_FLAGS": f"base_compiledir={folder / 'pytensor'}",
            "OPENBLAS_NUM_THREADS": "1",
        }

    def worker(self, task: str, stock: str, sampler: str, **settings: Any) -> dict[str, Any]:
        out = self.work / f"worker-{stock}-{sampler}.tmp"
        script = [sys.executable, HERE / "worker.py"]
        used = measure.run(
            [*script, task, sampler, STOCKS[stock], json.dumps(settings), out],
            self.caches(f"{stock}-{sampler}", empty=task == "compile"),
        )
        found = json.loads(out.read_text())
        out.unlink()
        return found | {"process": asdict(used)}

    def compiled(self, stock: str, sampler: str) -> dict[str, Any]:
        """Compile time from an empty cache, and the time of a gradient."""
        if not sampler.startswith("stan"):
            task = partial(self.worker, "compile", stock, sampler)
            return self.kept(f"{stock}-{sampler}-compile", task)

        arrays, folder = data.arrays(load_stock(STOCKS[stock])), self.work / f"stan-{stock}"

        def build() -> dict[str, Any]:
            folder.mkdir(exist_ok=True)
            program = "with_lengths" if "L" in arrays else "index_only"
            used = stan.build(stan.locate(self.options.stan_python), program, folder)
            return {"compile": used.cpu}

        def gradient() -> dict[str, Any]:
            return {"gradient": stan.gradient_time(folder, arrays, data.start(arrays))}

        built = self.kept(f"{stock}-stan-compile", build)
        return built | self.kept(f"{stock}-stan-gradient", gradient)

    def fit(self, stock: str, sampler: str, seed: int) -> dict[str, Any]:
        """One fit with warm caches."""
        sampling = Sampling(seed, self.options.draws, self.options.draws, cores=self.options.cores)
        if sampler.startswith("stan"):
            task = partial(self._stan_fit, stock, sampler.removeprefix("stan-"), sampling)
        else:
            task = partial(self.worker, "fit", stock, sampler, **asdict(sampling))
        return self.kept(f"{stock}-{sampler}-{self.options.draws}-seed-{seed}", task)

    def _stan_fit(self, stock: str, metric: str, sampling: Sampling) -> dict[str, Any]:
        arrays, rng = data.arrays(load_stock(STOCKS[stock])), np.random.default_rng(sampling.seed)
        starts = [data.start(arrays, rng) for _ in range(sampling.chains)]
        began = perf_counter()
        draws, used = stan.sample(self.work / f"stan-{stock}", metric, arrays, starts, sampling)
        wall, cpu = perf_counter() - began, sum(chain.cpu for chain in used)
        memory = self.options.cores * max(chain.memory for chain in used)
        return {
            "quantities": statistics(draws),
            "divergent": draws["divergent__"].mean(),
            "steps": draws["n_leapfrog__"].mean(),
            "cpu": cpu,
            "wall": wall,
            "process": {"wall": wall, "cpu": cpu, "memory": memory},
        }

    def commands(self) -> pd.DataFrame:
        """Whole commands as a user types them."""
        out = ("--seed", 1, "--out", self.work / "run", "--overwrite")
        short, long = STOCKS.values()
        listed = {
            "run 1963-1998, first time": ("run", short, *out),
            "run 1963-1998": ("run", short, *out),
            "--help": ("--help",),
            "check 1963-1998": ("check", short),
        }
        if "1968-2022" in self.options.stocks:
            listed["run 1968-2022"] = ("run", long, *out)

        def use(name: str) -> dict[str, Any]:
            first = name.endswith("first time")
            caches = self.caches("1968-2022-ours" if "2022" in name else "commands", first)
            command = [sys.executable, "-m", "skate_assess", *listed[name]]
            return asdict(measure.run(command, caches, allow=NOT_CONVERGED))

        rows = {name: self.kept(f"command {name}", partial(use, name)) for name in listed}
        return pd.DataFrame(rows).T.set_axis(["wall s", "CPU s", "peak MB"], axis=1)


def row(compiled: dict[str, Any], fits: list[dict[str, Any]]) -> dict[str, float]:
    """Medians over seeds, but for the range of ESS per CPU second and the worst R-hat."""
    ess = np.array([min(fit["quantities"]["ess"]) for fit in fits])
    rate = ess / [fit["cpu"] for fit in fits]
    return {
        "seeds": len(fits),
        "ESS/CPU s": np.median(rate),
        "  lowest": rate.min(),
        "  highest": rate.max(),
        "ESS/wall s": np.median(ess / [fit["wall"] for fit in fits]),
        "smallest bulk ESS": np.median(ess),
        "largest R-hat": max(max(fit["quantities"]["rhat"]) for fit in fits),
        "divergent %": 100 * np.mean([fit["divergent"] for fit in fits]),
        "gradients per draw": np.median([fit["steps"] for fit in fits]),
        "gradient µs": 1e6 * compiled["gradient"],
        "compile CPU s": compiled["compile"],
        "sampling CPU s": np.median([fit["cpu"] for fit in fits]),
        "process CPU s": np.median([fit["process"]["cpu"] for fit in fits]),
        "process wall s": np.median([fit["process"]["wall"] for fit in fits]),
        "peak MB": max(fit["process"]["memory"] for fit in fits),
    }


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.4g}'.format)}", flush=True)


def compare(bench: Bench, stock: str) -> bool:
    """Print one stock's tables, and say whether the posteriors agree."""
    names = bench.options.samplers
    compiled = {name: bench.compiled(stock, name) for name in names}
    fits: dict[str, list[dict[str, Any]]] = {name: [] for name in names}
    # Taking turns spreads a change in the machine's load over all the samplers.
    for seed in range(1, bench.options.seeds + 1):
        for name in names:
            fits[name].append(bench.fit(stock, name, seed))
    table = pd.DataFrame({name: row(compiled[name], fits[name]) for name in names})
    if "ours" in names:
        table.loc["ours over this"] = table.loc["ESS/CPU s", "ours"] / table.loc["ESS/CPU s"]
    show(f"Winter skate, {stock}", table)
    if "ours" not in names:
        return True
    refits = bench.kept(f"{stock}-ours-refits", partial(bench.worker, "refits", stock, "ours"))
    show("CPU s from a stock to its first gradient", pd.Series(refits["seconds"]).to_frame("ours"))
    parts = bench.kept(f"{stock}-ours-profile", partial(bench.worker, "profile", stock, "ours"))
    show("µs for a gradient", pd.Series(parts["parts"]).to_frame("ours"))
    others = {name: agreement(fits["ours"], fits[name]) for name in names if name != "ours"}
    if others:
        show("Posterior against ours", pd.DataFrame(others))
    return all(found["agrees"] for found in others.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--work", type=Path, required=True, help="folder for builds and results")
    parser.add_argument("--stan-python", default=sys.executable, help="a Python that has httpstan")
    parser.add_argument("--stocks", nargs="*", choices=STOCKS, default=list(STOCKS))
    parser.add_argument("--samplers", nargs="+", choices=SAMPLERS, default=SAMPLERS)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--draws", type=int, default=1000, help="and as many of warm-up, per chain")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--no-commands", action="store_true", help="skip the whole commands")
    options = parser.parse_args()
    if "1968-2022" in options.stocks and not Path(STOCKS["1968-2022"]).exists():
        parser.error("the 1968-2022 data are not in ../shared; use --stocks 1963-1998")
    bench = Bench(options)
    agreed = [compare(bench, stock) for stock in options.stocks]
    if not options.no_commands:
        show("Whole commands", bench.commands())
    sys.exit(0 if all(agreed) else 1)


if __name__ == "__main__":
    main()
