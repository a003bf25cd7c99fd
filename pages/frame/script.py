"""What Streamlit runs at every click."""

from pages.frame.app import show_app

show_app()
