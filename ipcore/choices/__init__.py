"""What the user can choose, each declared once. Nothing heavy is imported, so that `--help` stays quick."""
