"""The report of a whole run, merged from those of its nodes. Imports no testbed."""
