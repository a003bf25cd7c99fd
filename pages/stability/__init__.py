"""The page on chain length."""
