"""What several parts of a code rely on. Nodes need not agree on it."""

FREE_LEAD = 64  # under free feedback, an edge stays within so many steps of the slowest verdict
MAX_LEAD_STEPS = 1 << 17  # no real code comes near this
