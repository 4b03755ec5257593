"""Compiles the kernels that portfolios call, so that the event loop never has to."""

import numpy as np

from app.store import layout as at
from engine.portfolio.book import Book


def compile_kernels() -> None:
    book, levels = Book(2), np.array([0.99])
    book.follow(np.resize([0.01, -0.02, 0.015], (40, 2)), np.ones((40, 2)), levels)
    book.horizon_risk(levels, 2)
    book.shares()
    book.standalone(0.99)
    at.count_in_window(np.zeros(at.WINDOW_WORDS), True)
