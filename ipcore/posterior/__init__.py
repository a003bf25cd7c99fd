"""Functions of the posterior draws, each with its Monte Carlo error from the independent replicates."""
