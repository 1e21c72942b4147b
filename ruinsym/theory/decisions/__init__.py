"""Capital, premium, reinsurance and fits, which are chosen by comparing values of ψ."""
