"""From a table to a study: the prepared data set, the coding of covariates, and the design matrices."""
