"""GJR (Glosten, Jagannathan and Runkle, 1993): GARCH in which a negative shock adds γ to α. See `garch_recursion`."""

from engine.fitting.qmle.model import QmleModel

MODEL = QmleModel("gjr")
check, fit = MODEL.check, MODEL.fit
