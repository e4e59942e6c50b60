"""Networks: the model, its files, and the plan of a code on it."""
