"""The answer under each choice."""
