"""The binomial regression itself: links, the likelihood and its maximum, and separation."""
