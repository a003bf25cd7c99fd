"""What surrounds every page, with its styles, icons and accessibility script."""
