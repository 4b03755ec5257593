"""volstream backtest"""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from app.cli.flags import AsJson, Bar, Calendar, Levels
from app.cli.model_options import MeanRegressors, RegressorLag, VarianceRegressors, read_regressors, with_own_flags
from app.cli.reading import File, MaxFileMegabytes, clock_options, read_series, refuse, with_reader_flags
from app.files.options import DEFAULT_MAX_MEGABYTES, ReadOptions

if TYPE_CHECKING:
    from app.files.series import Floats, Series


@with_own_flags
@with_reader_flags
def backtest(
    file: File,
    reader: ReadOptions,
    own: dict[str, Any],
    model: Annotated[
        list[str] | None,
        Option("--model", "--models", help="Models such as adaptive,ewma,gjr-t; may repeat. Default: a quick set."),
    ] = None,
    window: Annotated[
        int | None, Option(help="The returns that each fit sees. Default: 1,000, or half a short series.")
    ] = None,
    refit_every: Annotated[int, Option(help="The periods between fits.")] = 21,
    expanding: Annotated[bool, Option("--expanding", help="Let each fit see all earlier returns.")] = False,
    high_low: Annotated[
        bool, Option("--high-low", help="Score variances against each bar's range, not its squared return.")
    ] = False,
    mean_regressor: MeanRegressors = None,
    variance_regressor: VarianceRegressors = None,
    regressor_lag: RegressorLag = 1,
    level: Levels = None,
    bar: Bar = "auto",
    calendar: Calendar = True,
    threads: Annotated[int | None, Option(help="Default: one for each core.")] = None,
    as_json: AsJson = False,
    max_file_mb: MaxFileMegabytes = DEFAULT_MAX_MEGABYTES,
) -> None:
    """Compare models out of sample on a file, with no server."""
    import engine
    from app.cli.progress import noting_compilation, progress
    from app.cli.reports import show
    from app.cli.tables import print_json
    from engine.control import Control
    from engine.display.backtest import report as tables_of
    from engine.inputs import DEFAULT_LEVELS, as_levels

    models = model and [name.strip() for names in model for name in names.split(",")]
    transform = reader.transform or "log"
    try:
        levels = as_levels(level or DEFAULT_LEVELS)
        with noting_compilation(), progress("Backtesting") as report:
            series = read_series(file, reader, max_file_mb, ranges=high_low, bar=bar)
            names = {"mean_regressors": mean_regressor, "variance_regressors": variance_regressor}
            regressed = read_regressors(file, reader, max_file_mb, series, regressor_lag, **names)
            high, low = _ranges(series) if high_low else (None, None)
            result = engine.backtest(
                series.returns(transform)[regressed.first :],
                _entries(models, own | regressed.options(ahead=False)),
                window=window,
                refit_every=refit_every,
                levels=levels,
                high=high,
                low=low,
                expanding=expanding,
                control=Control(report),
                transform=transform,
                threads=threads,
                **clock_options(series, bar, calendar, regressed.first),
            )
    except ValueError as error:
        refuse(error)
    if as_json:
        print_json(result.to_dict())
    else:
        show(tables_of(result))


def _entries(models: list[str] | None, options: dict[str, Any]) -> list[Any] | None:
    """Each model gets the options that it has. One that gets regressors is also scored without them."""
    from engine.fitting import regressors
    from engine.fitting.registry import MODELS, OWN_OPTIONS, find_model

    entries: list[Any] = []
    for name in models or ():
        model = name.partition("-")[0]
        own = {key: options[key] for key, (owner, *_) in OWN_OPTIONS.items() if owner == model and key in options}
        entries.append({"model": name, **own} if own else name)
        tables = {key: options[key] for key in regressors.OPTIONS if key in options}
        if tables and model in MODELS and (model == "auto" or hasattr(find_model(model), "family")):
            entries.append({"model": name, **own, **tables})
    for option in options:
        if not any(isinstance(entry, dict) and option in entry for entry in entries):
            raise ValueError(f"no model of --model takes {option}")
    return entries or None


def _ranges(series: "Series") -> tuple["Floats", "Floats"]:
    """The high and the low of each return's period."""
    if series.highs is None or series.lows is None:
        raise ValueError("--high-low needs a file of prices with highs and lows that enclose its closes")
    is_sound = series.highs[1:] >= series.lows[1:]
    if not is_sound.all():
        place = series.place(int(is_sound.argmin()) + 1)
        raise ValueError(f"{place} lacks a high and a low that enclose its close; mend it or leave out --high-low")
    return series.highs[1:], series.lows[1:]
