"""The page that compares the answer under integral priors with that under other priors."""
