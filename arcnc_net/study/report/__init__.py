"""HTML pages and plots, for a run and for a sweep."""
