"""GARCH(p, q) (Bollerslev, 1986): σ²[t] = ω + Σ α[i]·ε[t-i]² + Σ β[j]·σ²[t-j]. See `garch_recursion`."""

from engine.fitting.qmle.model import QmleModel

MODEL = QmleModel("garch")
check, fit = MODEL.check, MODEL.fit
