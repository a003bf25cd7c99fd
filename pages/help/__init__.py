"""What the app is for, how to use it, and what its words mean."""
