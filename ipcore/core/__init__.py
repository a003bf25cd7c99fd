"""What every layer uses: errors, warnings, runs, workers and compilation. There are no statistics here."""
