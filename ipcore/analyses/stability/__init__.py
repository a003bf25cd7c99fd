"""How the length of the chain affects the estimate."""
