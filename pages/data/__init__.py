"""The Data page, on which the user selects subjects, and derives and recodes columns."""
