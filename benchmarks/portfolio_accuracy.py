"""`engine.portfolio` against a refitted DCC on fifty books, and against RiskMetrics on 289 stocks.

DCC's scores come from baseline_portfolios.tsv: percent returns, the last 4,000, scored from the 1,001st. The constants
were chosen on the two TUNING panels, and the others confirm them.
"""

import numpy as np
import pandas as pd

import engine
from benchmarks import data
from benchmarks.panels import UNSCORED, baseline_books, percent_returns
from engine.kernel import Matrix, Vector
from engine.risk.coverage import kupiec
from engine.risk.scores import qlike, quantile_loss

TUNING = ("dow30_prices", "multi_asset_etf_prices")
RISKMETRICS_DECAY = 0.94


def score(returns: Matrix, weights: Vector | Matrix) -> dict[str, float]:
    book = engine.portfolio(returns, weights, levels=0.99)
    pnl, breaches = book.pnl[UNSCORED:], int(book.breached[UNSCORED:].sum())
    return {
        "qlike": qlike(pnl**2, book.variance[UNSCORED:]).mean(),
        "pinball": quantile_loss(pnl, book.value_at_risk[UNSCORED:, 0], 0.99).mean(),
        "breaches": breaches / len(pnl),
        "kupiec": kupiec(breaches, len(pnl), 0.99).p_value,
    }


def against_dcc() -> pd.DataFrame:
    books = baseline_books()
    returns = {name: percent_returns(name) for name in books["panel"].unique()}
    books = books.join(pd.DataFrame([score(returns[book.panel], book.weights) for book in books.itertuples()]))
    books["qlike gain"] = books["qlike_dcc"] - books["qlike"]
    books["pinball gain, %"] = 100.0 * (1.0 - books["pinball"] / books["pinball99_dcc"])
    return books


def riskmetrics_qlike(returns: Matrix, weights: Vector | Matrix) -> float:
    """Of w·S·w, where S is the moving average of r·rᵀ."""
    weights = np.broadcast_to(weights, returns.shape)
    fading = (1.0 - RISKMETRICS_DECAY) * RISKMETRICS_DECAY ** np.arange(400)[::-1]
    scored = range(UNSCORED, len(returns))
    variance = np.array([fading @ (returns[t - len(fading) : t] @ weights[t]) ** 2 for t in scored])
    return qlike((returns * weights).sum(axis=1)[UNSCORED:] ** 2, variance).mean()


def against_riskmetrics() -> pd.DataFrame:
    returns = percent_returns("sp500_large_prices")
    count = returns.shape[1]

    def least_variance(end: int) -> Vector:
        return np.linalg.solve(np.cov(returns[end - UNSCORED : end].T), np.ones(count)).astype(np.float64)

    yearly = [least_variance(max(start, UNSCORED)) for start in range(0, len(returns), 250)]
    books: dict[str, np.ndarray] = {
        "equal weights": np.ones(count),
        "long-short": np.random.default_rng(0).standard_normal((count,)),
        "minimum variance": least_variance(UNSCORED),
        "minimum variance, chosen anew every 250": np.repeat(yearly, 250, axis=0),
    }
    rows = {}
    for name, amounts in books.items():
        weights = amounts / np.abs(amounts).sum(axis=-1, keepdims=True)
        rows[name] = score(returns, weights) | {"RiskMetrics' qlike": riskmetrics_qlike(returns, weights)}
    return pd.DataFrame.from_dict(rows, orient="index")


def summary(books: pd.DataFrame) -> dict[str, float]:
    return {
        "books": len(books),
        "QLIKE below": (books["qlike gain"] > 0.0).sum(),
        "pinball below": (books["pinball gain, %"] > 0.0).sum(),
        "Kupiec passed": (books["kupiec"] >= 0.05).sum(),
        "least QLIKE gain": books["qlike gain"].min(),
        "median": books["qlike gain"].median(),
        "median pinball gain, %": books["pinball gain, %"].median(),
    }


def main() -> None:
    if not data.REFERENCE.is_dir():
        raise SystemExit("The reference data is absent: set REFERENCE_DATA to its folder.")
    books = against_dcc()
    tuned = books["panel"].isin(TUNING)
    parts = {"tuning": books[tuned], "confirming": books[~tuned], "all": books}
    print(pd.DataFrame([summary(part) for part in parts.values()], list(parts)).round(4).to_string(), end="\n\n")
    behind = books[(books["qlike gain"] <= 0.0) | (books["pinball gain, %"] <= 0.0) | (books["kupiec"] < 0.05)]
    print(behind[["panel", "book", "qlike gain", "pinball gain, %", "breaches", "kupiec"]].round(4).to_string())
    print(f"\n{against_riskmetrics().round(4).to_string()}")


if __name__ == "__main__":
    main()
