"""EGARCH (Nelson, 1991): a recursion on log σ², driven by standardised shocks."""
