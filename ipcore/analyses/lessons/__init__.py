"""Two lessons: what a p-value does not say about a 2×2 table, and how the chain makes the priors."""
