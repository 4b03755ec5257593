"""volstream fit"""

from typing import Annotated, Any

from typer import Option

from app.cli.flags import AsJson, Bar, Calendar, Levels
from app.cli.model_options import MeanRegressors, RegressorLag, VarianceRegressors, read_regressors, with_own_flags
from app.cli.reading import File, MaxFileMegabytes, clock_options, read_series, refuse, with_reader_flags
from app.files.options import DEFAULT_MAX_MEGABYTES, ReadOptions
from engine.fitting.registry import MODELS


@with_own_flags
@with_reader_flags
def fit(
    file: File,
    reader: ReadOptions,
    own: dict[str, Any],
    model: Annotated[str, Option(help=f"{', '.join(MODELS)}. auto picks by BIC.")] = "garch",
    dist: Annotated[str, Option(help="normal, t, skewt or ged; for fsvm, normal or laplace.")] = "normal",
    mean: Annotated[str, Option(help="zero, constant or ar1.")] = "constant",
    p: Annotated[int | None, Option("--p", help="Lags of the shock. Default: 1.")] = None,
    q: Annotated[int | None, Option("--q", help="Lags of the variance. Default: 1.")] = None,
    variance_targeting: Annotated[
        bool, Option("--variance-targeting", help="Tie the long-run variance to that of the sample.")
    ] = False,
    solver: Annotated[str | None, Option(help="One of the model's solvers.")] = None,
    mean_regressor: MeanRegressors = None,
    variance_regressor: VarianceRegressors = None,
    regressor_lag: RegressorLag = 1,
    seed: Annotated[int | None, Option(help="For solvers that draw random numbers.")] = None,
    horizon: Annotated[int, Option(min=1, max=1000, help="Periods to forecast.")] = 1,
    level: Levels = None,
    side: Annotated[str, Option(help="Whose losses VaR and ES are about: long or short.")] = "long",
    bar: Bar = "auto",
    calendar: Calendar = True,
    as_json: AsJson = False,
    max_file_mb: MaxFileMegabytes = DEFAULT_MAX_MEGABYTES,
) -> None:
    """Fit a volatility model to a file, with no server."""
    import engine
    from app.cli.progress import noting_compilation, progress
    from app.cli.reports import show
    from app.cli.tables import print_json
    from app.files.series import show_time
    from engine.control import Control
    from engine.display.fit import report as tables_of
    from engine.fitting.qmle.head_start import head_start
    from engine.inputs import DEFAULT_LEVELS, as_levels

    options: dict[str, Any] = own | {
        "p": p,
        "q": q,
        "variance_targeting": variance_targeting or None,
        "solver": solver,
        "seed": seed,
    }
    try:
        levels = as_levels(level or DEFAULT_LEVELS)
        with head_start(model), noting_compilation(), progress("Fitting") as report:
            series = read_series(file, reader, max_file_mb, bar=bar)
            names = {"mean_regressors": mean_regressor, "variance_regressors": variance_regressor}
            regressed = read_regressors(file, reader, max_file_mb, series, regressor_lag, **names)
            options |= clock_options(series, bar, calendar, regressed.first) | regressed.options(ahead=True)
            returns = series.returns(reader.transform or "log")[regressed.first :]
            result = engine.fit(returns, model, dist, mean, control=Control(report), **options)
            document = result.summary() | result.outlook(horizon, levels, side)
    except ValueError as error:
        refuse(error)
    if as_json:
        last = None if series.times is None else show_time(series.times[-1], series.timezone)
        print_json({"symbol": series.symbol, "last_date": last} | document | {"p_values": result.p_values})
    else:
        show(tables_of(result, document))
