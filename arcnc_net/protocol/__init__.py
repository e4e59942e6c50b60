"""The wire format and the machines that speak it. No sockets, no clock."""
