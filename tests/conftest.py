import signal

# A shell starts a background job with SIGINT ignored. Commands would inherit that, and miss Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)
