"""Which way, and how much: each tested contrast as a ratio, as absolute risks and as probabilities."""
