"""Renders documents and charts as text, HTML, Word and images. This package contains no statistics."""
