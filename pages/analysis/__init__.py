"""The main page: from a table to the probability of an effect."""

NAME = "Test"
UNUSED_SETTINGS = ("prior_probability",)  # the slider applies it to a finished result
