/* A plain forwarder on loopback: one recv and one send for each datagram.
 *
 * usage: forwarder SIZE SECONDS. Prints datagrams per CPU second. It is measured at its best: its queue is
 * filled beforehand, so it never sleeps, and filling and draining are not counted.
 */
#include <arpa/inet.h>
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define BURST 64 /* fits the default receive buffer */

static int bound_socket(void)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    int fd = socket(AF_INET, SOCK_DGRAM, 0);
    if (bind(fd, (struct sockaddr *)&address, sizeof address) < 0)
        err(1, "bind");
    return fd;
}

static int socket_to(int destination)
{
    struct sockaddr_in address;
    socklen_t size = sizeof address;
    int fd = bound_socket();
    if (getsockname(destination, (struct sockaddr *)&address, &size) < 0 ||
        connect(fd, (struct sockaddr *)&address, size) < 0)
        err(1, "connect");
    return fd;
}

static double cpu_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

int main(int argc, char **argv)
{
    if (argc != 3)
        errx(2, "usage: forwarder SIZE SECONDS");
    static char buffer[65536];
    ssize_t size = atoi(argv[1]);
    int in = bound_socket(), end = bound_socket(), feed = socket_to(in), out = socket_to(end);
    double spent = 0, forwarded = 0;
    for (; spent < atof(argv[2]); forwarded += BURST) {
        for (int i = 0; i < BURST; i++)
            send(feed, buffer, size, 0);
        double start = cpu_seconds();
        for (int i = 0; i < BURST; i++) {
            if (recv(in, buffer, sizeof buffer, 0) != size || send(out, buffer, size, 0) != size)
                err(1, "forward");
        }
        spent += cpu_seconds() - start;
        for (int i = 0; i < BURST; i++)
            recv(end, buffer, sizeof buffer, 0);
    }
    printf("%.0f\n", forwarded / spent);
    return 0;
}
