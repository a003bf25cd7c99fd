"""The Markov chain whose stationary laws are the integral priors of two models."""
