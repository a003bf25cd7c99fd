"""What all pages share: the session's table and settings, runs, and safe display."""
