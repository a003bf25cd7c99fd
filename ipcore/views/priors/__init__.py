"""The answer under other priors in words, tables and a figure."""
