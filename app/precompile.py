"""Compile the kernels into numba's cache ahead of their first use: python -m app.precompile"""

import numpy as np

import engine
from app.services.alerts.watcher import compile_kernels as compile_alert_kernels
from app.services.portfolios.compiling import compile_kernels as compile_portfolio_kernels
from app.services.symbols.compiling import compile_bulk
from app.worker.kernels import COMMON_FITS, compile_fit, compile_loop_kernels

OTHER_FITS = (("egarch", "skewt"), ("aparch", "ged"), ("figarch", "t"), ("cgarch", "normal"), ("fsvm", "normal"))


def main() -> None:
    compile_loop_kernels()
    compile_bulk()
    compile_alert_kernels()
    compile_portfolio_kernels()
    for model, dist in COMMON_FITS + OTHER_FITS:
        compile_fit(model, dist)
    engine.backtest(np.asarray(engine.simulate(1200, seed=0).returns))


if __name__ == "__main__":
    main()
