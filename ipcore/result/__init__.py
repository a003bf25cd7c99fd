"""Evidence to result: the classical fit beside the Bayes factor, and both in words."""
