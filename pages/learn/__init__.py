"""The Lessons page, which teaches Bayes factors and how the integral priors are simulated."""
