"""Documents and charts as text, HTML, Word and pictures. Nothing here knows any statistics."""
