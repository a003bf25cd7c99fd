"""The same test under priors other than the integral ones."""
