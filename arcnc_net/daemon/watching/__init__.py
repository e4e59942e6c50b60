"""How people see a running node: status, metrics, trace and log. They read its report, and change nothing.

May import `inputs` and `outputs`, but never the node that it watches.
"""
