"""The page that plans the size of a study."""
