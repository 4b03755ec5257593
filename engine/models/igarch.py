"""IGARCH (Engle and Bollerslev, 1986): GARCH whose α and β sum to 1. See `garch_recursion`."""

from engine.fitting.qmle.model import QmleModel

MODEL = QmleModel("igarch")
check, fit = MODEL.check, MODEL.fit
