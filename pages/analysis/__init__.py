"""The main page: from a table to the probability of an effect."""

NAME = "test"
AFTER_THE_RUN = ("design", "threshold", "threshold_difference")  # settings that only change what is said
UNUSED_SETTINGS = ("prior_probability", "label", *AFTER_THE_RUN)
