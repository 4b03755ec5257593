"""GARCH, GJR and IGARCH as the registry sees them."""

from engine.fitting.qmle.model import QmleModel

GARCH, GJR, IGARCH = QmleModel("garch"), QmleModel("gjr"), QmleModel("igarch")
