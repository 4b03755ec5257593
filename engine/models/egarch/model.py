"""EGARCH as the registry sees it."""

from engine.fitting.qmle.model import QmleModel

EGARCH = QmleModel("egarch")
