"""Variable selection: the posterior probability of each model that the candidate terms can form."""
