"""APARCH (Ding, Granger and Engle, 1993), of which TARCH (Zakoian, 1994) is the case δ = 1.

σ[t]^δ = ω + Σ α[i]·(|ε[t-i]| - γ[i]·ε[t-i])^δ + Σ β[j]·σ[t-j]^δ. Before the sample, σ^δ and each shock are v^(δ/2),
where v is the mean of ε².
"""
