"""GARCH (Bollerslev, 1986), GJR (Glosten, Jagannathan and Runkle, 1993) and IGARCH (Engle and Bollerslev, 1986)."""
