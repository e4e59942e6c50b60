"""HTML pages and plots, for a run and for a sweep.

May import all of `study`. Only the commands import this.
"""
