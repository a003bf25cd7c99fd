"""The page that shows how the answer varies between runs, for each estimator and chain length."""
