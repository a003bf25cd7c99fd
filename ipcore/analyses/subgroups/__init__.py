"""Whether an effect differs between groups, and what it is in each."""
