"""What the user can choose, and how options are declared. Its imports are light, so `--help` is quick."""
