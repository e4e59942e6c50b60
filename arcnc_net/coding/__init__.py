"""The mathematics: fields, kernels, the rank test and the decoder."""
