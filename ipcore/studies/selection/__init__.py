"""Which covariates matter."""
