"""Each analysis is a generator that yields its progress and returns a frozen record of numbers."""
