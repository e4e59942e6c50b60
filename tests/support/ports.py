import socket
from contextlib import ExitStack


def udp_socket(host="127.0.0.1"):
    return _bound(host, socket.SOCK_DGRAM)


def free_ports(count, host="127.0.0.1", kind=socket.SOCK_DGRAM):
    with ExitStack() as stack:
        return [stack.enter_context(_bound(host, kind)).getsockname()[1] for _ in range(count)]


def free_port(host="127.0.0.1", kind=socket.SOCK_DGRAM):
    return free_ports(1, host, kind)[0]


def _bound(host, kind):
    bound = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, kind)
    bound.bind((host, 0))
    return bound
