"""The app's pages. Each has a folder, since Streamlit would run a script placed here without `app.py`."""
