"""The main page: from a table to the probability of an effect."""

NAME = "test"
# Changing one of these settings changes how the result is presented, and needs no new run.
AFTER_THE_RUN = ("design", "threshold", "threshold_difference", "harmful")
UNUSED_SETTINGS = ("prior_probability", "label", *AFTER_THE_RUN)
