"""The estimators of the paper's section 4.2, for teaching and for reproducing its tables."""
