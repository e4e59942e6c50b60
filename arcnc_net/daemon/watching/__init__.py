"""How people see a running node: status, metrics, its log, and the chronicle for traces and subscribers.

May import `inputs` and `outputs`, but never the node that it watches.
"""
