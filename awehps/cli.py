"""The ``awehps`` command. It loads the models only when a command runs, so that help is quick."""

import io
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from awehps import __version__
from awehps.errors import InputError, NotebookFailed
from awehps.progress import log, show_progress

if TYPE_CHECKING:
    from awehps.study import StudyResults

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

StudyFile = Annotated[Path | None, typer.Option("--study", metavar="FILE.yml", help="A study file.")]
Wind = Annotated[Path | None, typer.Option("--wind", metavar="FILE", help="Wind, in any known layout.")]
Prices = Annotated[Path | None, typer.Option("--prices", metavar="FILE", help="Day-ahead prices, in any known layout.")]
Settings = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Set a study key; repeatable.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where to write.")]
Workers = Annotated[int, typer.Option(min=1, help="Processes for large sweeps.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A running Dask scheduler, for large sweeps.")]

_HEADLINE = [
    "aep_mwh", "discharged_mwh", "trading_revenue_eur", "replacements_per_year", "capex_eur", "opex_eur_per_year",
    "lcoe_eur_per_mwh", "npv_eur", "irr", "payback_years",
]  # fmt: skip


def _version(asked: bool) -> None:
    if asked:
        print(f"awehps {__version__}")
        raise typer.Exit


@app.callback()
def _start(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """What an airborne wind energy system with storage is worth, at your site and in your market."""
    show_progress()


def _settings(wind: Path | None, prices: Path | None, settings: list[str] | None) -> dict[str, Any]:
    from awehps.study.file import parse_settings

    files = {key: path for key, path in (("wind.file", wind), ("prices.file", prices)) if path}
    return parse_settings(settings or []) | files


def _results(
    study: Path | None,
    wind: Path | None,
    prices: Path | None,
    settings: list[str] | None,
    *,
    retry: bool = False,
    chapters: tuple[str, ...] | None = (),
) -> "StudyResults":
    """Load a study and its inputs, and pass on what there is to say about them."""
    from awehps.study.file import load_study
    from awehps.study.results import StudyResults, load_and_log

    results = StudyResults(load_study(study, _settings(wind, prices, settings)), chapters=chapters)
    return load_and_log(results, retry=retry)


def _print(text: str) -> None:
    """Print a table with signs that any terminal has."""
    print(text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-"))


@app.command()
def run(
    study: StudyFile = None, wind: Wind = None, prices: Prices = None, settings: Settings = None, out: Out = Path()
) -> None:
    """Run the four scenarios, print them, and write results.csv."""
    from awehps.report.tables import Shown

    results = _results(study, wind, prices, settings)
    columns = list(_HEADLINE)
    if results.study.dispatch.tune:
        columns += ["window_hours", "band"] if results.study.dispatch.strategy == "window" else ["wear_eur_per_mwh"]
    table = results.table[columns].rename_axis("")
    results.save(out)
    _print(Shown.of(table, turned=True).text())
    log.info("Wrote %s", out / "results.csv")


@app.command()
def report(
    context: typer.Context,
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME]...", help="Notebooks by name or path, or 'all'. The default is the main report."
        ),
    ] = None,
    study: StudyFile = None,
    wind: Wind = None,
    prices: Prices = None,
    settings: Settings = None,
    out: Out = Path("reports"),
    workers: Workers = 1,
    scheduler: Scheduler = None,
    pdf: Annotated[bool, typer.Option("--pdf", help="Also print report.pdf, with Chrome, Edge or Chromium.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Run the notebooks even if nothing has changed.")] = False,
    withhold: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="An input that the folder must not carry; repeatable.")
    ] = None,
) -> None:
    """Execute the notebooks that are out of date, and render index.html."""
    from awehps.report.request import make_report

    is_given = getattr(context.get_parameter_source("out"), "name", "") != "DEFAULT"  # a project has its own default
    page = make_report(
        *names or [],
        study=study,
        settings=_settings(wind, prices, settings),
        out=out if is_given else None,
        pdf=pdf,
        force=force,
        withhold=withhold or [],
        workers=workers,
        scheduler=scheduler,
    )
    if page:
        print(f"Report: {page}")


@app.command()
def verify(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A report's folder.")],
    inputs: Annotated[
        list[Path] | None, typer.Option(metavar="DIR", help="Where to find inputs that it does not carry; repeatable.")
    ] = None,
    tolerance: Annotated[float, typer.Option(min=0, max=0.1, help="The relative difference that is allowed.")] = 1e-6,
    workers: Workers = 1,
) -> None:
    """Run a report's notebooks again, and compare. The status is 0 only if it reproduces.

    This runs the code in the folder, with your rights: verify only what you would run.
    """
    from awehps.report.verification import verify as verified

    verdict = verified(folder, inputs=inputs or [], tolerance=tolerance, workers=workers)
    _print(str(verdict))
    raise typer.Exit(0 if verdict.reproduces else 1)


@app.command()
def compare(
    first: Annotated[Path, typer.Argument(metavar="FIRST", help="A study file, or a report's folder.")],
    second: Annotated[Path, typer.Argument(metavar="SECOND", help="Another.")],
    out: Out = Path(),
) -> None:
    """Put two studies side by side: the assumptions that differ, the results, and a figure."""
    from awehps.report.two_studies import compare_studies

    both = compare_studies(first, second)
    for note in both.notes:
        log.warning("Warning: %s", note)
    _print(str(both))
    log.info("Wrote %s in %s", ", ".join(path.name for path in both.save(out)), out)


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or existing folder.")]) -> None:
    """Start a study of your own: a study file, notebooks to edit, and a workflow that verifies its report."""
    from awehps.report.project import start_project

    start_project(folder.expanduser())
    print(f"Edit {folder / 'study.yml'} and the notebooks. Then, in {folder}, run: awehps report")


@app.command()
def fetch(
    study: StudyFile = None,
    wind: Wind = None,
    prices: Prices = None,
    settings: Settings = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write the series here, as inputs.csv.")] = None,
) -> None:
    """Download a study's inputs into the cache, and ask again for any that were incomplete."""
    from awehps.explore.sites import fetch_sites
    from awehps.files import write_atomic
    from awehps.inputs.services.cache import cache_folder
    from awehps.study.series_sources import downloaded_series
    from awehps.timeline import period_text

    results = _results(study, wind, prices, settings, retry=True, chapters=None)
    inputs = results.evaluator.loaded_inputs(results.study)  # without long_term, which a study of them applies
    series = downloaded_series(results.study, inputs, retry=True)
    for name, source in (inputs.sources | series | fetch_sites(results)).items():
        where = f", {len(source.paths)} file(s) in {cache_folder()}" if source.downloads else ""
        print(f"{name}: {source.origin}{where}")
    print(f"period: {period_text(*inputs.period)}")
    if out:
        series = inputs.series.rename(columns={"wind_speed_m_s": f"wind_speed_{results.kite.height_m:g}m_m_s"})
        write_atomic(out / "inputs.csv", series.to_csv(index_label="time_utc"))


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file, or a folder of files.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    settings: Settings = None,
    kind: Annotated[str | None, typer.Option(help="What to look for, in a file that holds several series.")] = None,
) -> None:
    """Say how a file is read, and what a study would still have to be told."""
    from awehps.study.file import load_study, parse_settings
    from awehps.study.inspection import inspect_file

    summary = inspect_file(file, load_study(None, parse_settings(settings or [])), kind)
    if as_json:
        print(json.dumps(summary))
    notes = summary.pop("notes")
    questions = summary.pop("questions")
    if not as_json:
        for name, value in summary.items():
            items = value if isinstance(value, list) else [value]
            print(f"{name:<13} {', '.join(f'{item:.6g}' if isinstance(item, float) else str(item) for item in items)}")
    for note in notes:
        log.warning("Warning: %s", note)
    for question in questions:
        log.warning("This is only a preview, which a study would refuse: %s", question)


@app.command()
def kite(
    design: Annotated[
        str, typer.Argument(metavar="DESIGN.yml", help="A design file, or 'thesis' for the thesis's kite.")
    ],
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Set a key of the design; repeatable.")
    ] = None,
    out: Out = Path(),
) -> None:
    """Solve a kite design, print its curve and costs, and write curve.csv."""
    from awehps.files import write_atomic
    from awehps.kite.export import design_files, design_summary
    from awehps.study.designs import solve_file
    from awehps.study.file import parse_settings

    path = Path(design).expanduser()
    solved = solve_file(design if design == "thesis" else path, parse_settings(settings or []))
    files = design_files(solved, path.stem)
    for name, text in files.items():
        write_atomic(out / name, text)
    print(design_summary(solved))
    for note in solved.notes:
        log.warning("Warning: %s", note)
    log.info("Wrote %s in %s", ", ".join(files), out)


def main() -> None:
    """A fault in the input ends with status 2 and a message, and no traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a Windows pipe knows few letters
    try:
        app(prog_name="awehps")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except NotebookFailed as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
    except OSError as error:
        print(
            f"Error: {error.filename or 'a file'}: {error.strerror or error}; check the path and its permissions",
            file=sys.stderr,
        )
        sys.exit(2)
