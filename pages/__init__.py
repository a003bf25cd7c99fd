"""The app's pages.

Each has a folder of its own, because Streamlit would run a script placed directly here without `app.py`.
"""
