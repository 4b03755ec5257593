"""FIGARCH(1, d, 1) (Baillie, Bollerslev and Mikkelsen, 1996), whose shocks fade as a power of their age.

σ²[t] = ω/(1 - β) + Σ λ[k]·ε[t-k]², over 1,000 lags, where λ(L) = 1 - (1 - φ·L)·(1 - L)^d/(1 - β·L). Before the
sample, ε² is its mean.
"""
