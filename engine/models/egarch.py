"""EGARCH (Nelson, 1991): a recursion on log σ², driven by standardised shocks. See `egarch_recursion`."""

from engine.fitting.qmle.model import QmleModel

MODEL = QmleModel("egarch")
check, fit = MODEL.check, MODEL.fit
