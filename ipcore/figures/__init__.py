"""Results to charts. A `chart.Chart` is drawn by `interactive` (Plotly) or by `static` (Matplotlib)."""
