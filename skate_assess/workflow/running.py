"""A whole assessment, written to a folder."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import Any

import xarray as xr

from skate_assess.assessment.fit import fit_stock
from skate_assess.diagnostics.checks.notice import mark_failed_peels
from skate_assess.diagnostics.refits.full_run import run_refits
from skate_assess.files import prepare_output, refuse_overwrite, write_json, write_text
from skate_assess.forking import side_by_side
from skate_assess.inference.sampling import seeded
from skate_assess.inference.settings import Engine, Sampling
from skate_assess.inference.storage import add_groups, save_fit, shortened
from skate_assess.inputs.stock.loading import Stock, StockLike, load_stock
from skate_assess.report.author import store_author_text
from skate_assess.report.output import FORMATS, ReportFiles
from skate_assess.workflow import regularising
from skate_assess.workflow.fitting import add_analyses, with_specimen_priors
from skate_assess.workflow.headlines import results_card
from skate_assess.workflow.summary_json import summarise_fit


@dataclass(frozen=True, repr=False)
class Results:
    """What `run` made: the fit, the contents of ``summary.json``, and where the files are."""

    fit: xr.DataTree
    summary: dict[str, Any]
    folder: Path
    report: ReportFiles

    @property
    def converged(self) -> bool:
        return bool(self.summary["converged"])

    def __repr__(self) -> str:
        return results_card(self.summary, str(self.folder)).text()

    def _repr_html_(self) -> str:
        return results_card(self.summary, str(self.folder)).html()


def run(
    stock: StockLike,
    out: str | Path | None = None,
    *,
    seed: int | None = None,
    draws: int = 1000,
    tune: int = 1000,
    chains: int = 4,
    target_accept: float = 0.9,
    engine: Engine = "tape",
    retries: int = 3,
    regularise: bool = False,
    full: bool = False,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Results:
    """Fit a stock and write ``posterior.nc``, ``summary.json``, the report, tables and figures.

    Parameters
    ----------
    out
        The folder; by default a new one under ``posteriors``. An earlier fit in it is replaced
        only with ``overwrite``.
    regularise
        Replace flat priors on the shapes of curves by weak ones, and write that model file.
    full
        Also run the peels and the model file's variants (on the Dask ``scheduler``, if given),
        and write the report as Word and PDF too.
    progress
        Called with a line of text at each step; the sampler then shows the time left.

    Examples
    --------
    >>> import skate_assess as sa
    >>> results = sa.run("winter-skate", "results", seed=1, chains=2, draws=300)
    >>> results.summary["last_year"]["year"], (results.folder / "report.html").exists()
    (1998, True)
    """
    say = progress or (lambda line: None)
    stock = load_stock(stock)
    sampling = seeded(
        Sampling(
            seed,
            draws,
            tune,
            chains,
            target_accept,
            progress=bool(progress),
            engine=engine,
            retries=retries,
        )
    )
    default = Path("posteriors") / stock.short_name
    folder = prepare_output(out or _fresh(default), overwrite=overwrite)
    for kind in () if overwrite else stock.spec.specimens.targets():
        refuse_overwrite(folder / "life_history" / f"{kind}.nc")

    if stock.awaits_specimens:
        say("Fitting the life history")
    stock, life_history = with_specimen_priors(stock, sampling)
    weakened = None
    if regularise:
        say("Finding what weak priors change")
        stock, weakened = regularising.regularised(stock)
    say(f"Sampling {chains} chains of {tune} + {draws} draws with seed {sampling.seed}")
    fit = fit_stock(stock, sampling)
    store_author_text(fit, stock)
    if not overwrite:
        folder = _fresh(folder)  # another run may have finished here in the meantime
    say("Computing demography, extinction risk, advice and diagnostics")

    # The posterior is the one thing that is costly to make again, so saving it is the first job.
    def keep() -> Callable[..., ReportFiles]:
        _keep(fit, life_history, stock, weakened, folder, overwrite)
        # Matplotlib loads here, while this process would otherwise wait.
        from skate_assess.report.build import write_report

        return write_report

    write_report, analyses = side_by_side(keep, partial(add_analyses, fit))
    fit.update({name: xr.DataTree(group) for name, group in analyses.items()})

    def store() -> dict[str, Any]:
        add_groups(folder / "posterior.nc", {name: shortened(x) for name, x in analyses.items()})
        return _write_summary(fit, folder)

    formats = [f for f in FORMATS if full or f == "html" or (folder / f"report.{f}").exists()]
    write = partial(write_report, folder, formats, fit=fit)
    if not full:
        say("Writing the report")
        summary, report = side_by_side(store, write)
        return Results(fit, summary, folder, report)

    store()
    say("Refitting peels and variants")
    retro = run_refits(
        fit, folder, sampling, scheduler=scheduler, on_finish=lambda o: say(f"{o.name}: {o.status}")
    ).get("retrospective")
    mark_failed_peels(fit, retro)
    summary = _write_summary(fit, folder, retro)
    say("Writing the report")
    return Results(fit, summary, folder, write())


def _keep(
    fit: xr.DataTree,
    life_history: Mapping[str, xr.DataTree],
    stock: Stock,
    weakened: str | None,
    folder: Path,
    overwrite: bool,
) -> None:
    """Save the fits and any regularised model, and remove what belonged to an earlier fit."""
    save_fit(_to_keep(fit), folder / "posterior.nc", overwrite=overwrite)
    for name in ("summary.json", "author-text.json"):
        (folder / name).unlink(missing_ok=True)
    own_model = (folder / regularising.MODEL_FILE).resolve()
    if weakened:
        write_text(own_model, weakened)
    elif not stock.path or stock.path.resolve() != own_model:
        own_model.unlink(missing_ok=True)  # it was that of the fit just replaced
    for kind, part in life_history.items():
        save_fit(part, folder / "life_history" / f"{kind}.nc", overwrite=True)


def _write_summary(
    fit: xr.DataTree, folder: Path, retro: xr.Dataset | None = None
) -> dict[str, Any]:
    summary = summarise_fit(fit, retro)
    write_json(folder / "summary.json", summary)
    return summary


def _to_keep(fit: xr.DataTree) -> xr.DataTree:
    """The fit as it is saved. Its end state stays whole, so that projections repeat exactly."""
    groups = {node.path: node.to_dataset() for node in fit.subtree}
    whole = {path: groups[path] for path in ("/", "/population")}
    return xr.DataTree.from_dict({path: shortened(x) for path, x in groups.items()} | whole)


def _fresh(folder: Path) -> Path:
    """The folder itself, or the first numbered one beside it, that holds no fit."""
    others = (folder.resolve().with_name(f"{folder.resolve().name}-{n}") for n in count(2))
    return next(f for f in chain([folder], others) if not (f / "posterior.nc").exists())
