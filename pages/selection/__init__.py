"""The page on which covariates matter."""
