"""What surrounds every page: navigation, the sidebar, Save, and the care of her data."""
