/* For daemon/network/udp.py: many datagrams in one system call, and their grouping into batches. Linux only. */
#include "module.h"

#if defined(__linux__)
#include <arpa/inet.h>
#include <math.h>
#include <netinet/udp.h>
#include <sys/socket.h>
#include <time.h>

#ifndef UDP_GRO
#define UDP_SEGMENT 103
#define UDP_GRO 104
#endif

/* Any slot may get 64 KB, but only the pages that the kernel writes to take memory: 1 MB at the most.
 * The slack keeps the slots' first bytes from sharing cache sets. */
#define SLOTS 16
#define SLOT_SIZE (65536 + 1536)
#define SEND_LIMIT 64
#define KNOWN_SENDERS 16
/* A datagram starts with its array marker, version and kind, and then three bytes of channel. */
#define CHANNEL_START 3
#define SHARED_PREFIX 6

union address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

/* The two ends of a datagram's way. Unused bytes are zero, so that memcmp can compare them. */
struct ends {
    union address peer;
    union {
        struct in_pktinfo v4;
        struct in6_pktinfo v6;
    } local; /* names no interface: the routing table chooses that */
    size_t local_size; /* 0 unless the socket listens on the wildcard */
};

/* A batch in the making. */
struct group {
    struct ends sender;
    uint8_t prefix[SHARED_PREFIX]; /* zeros beyond the end of a shorter datagram */
    size_t size;
    double stamp;
    PyObject *data;
    size_t filled, promised; /* bytes copied into `data`, and bytes with those of the pending pieces */
};

/* Adjacent datagrams in a slot that go to one group. Copying waits, so that a group grows only once. */
struct piece {
    size_t group;
    const uint8_t *data;
    size_t size;
};

struct arrivals {
    struct group *groups;
    size_t group_count, group_capacity, piece_count, datagram_count;
    struct piece pieces[4 * SLOTS];
};

static bool copy_pieces(struct arrivals *arrivals)
{
    for (size_t i = 0; i < arrivals->piece_count; i++) {
        const struct piece *piece = &arrivals->pieces[i];
        struct group *group = &arrivals->groups[piece->group];
        if (PyByteArray_Resize(group->data, (Py_ssize_t)group->promised) < 0)
            return false;
        memcpy(PyByteArray_AS_STRING(group->data) + group->filled, piece->data, piece->size);
        group->filled += piece->size;
    }
    arrivals->piece_count = 0;
    return true;
}

/* The latest group of this sender and channel if the datagram is like those in it, and else a new one. */
static struct group *group_for(struct arrivals *arrivals, const struct ends *sender,
                               const uint8_t *datagram, size_t size)
{
    uint8_t prefix[SHARED_PREFIX] = {0};
    memcpy(prefix, datagram, size < sizeof prefix ? size : sizeof prefix);
    for (size_t i = arrivals->group_count; i--;) {
        struct group *group = &arrivals->groups[i];
        if (memcmp(group->prefix + CHANNEL_START, prefix + CHANNEL_START, SHARED_PREFIX - CHANNEL_START) ||
            memcmp(&group->sender, sender, sizeof *sender))
            continue;
        if (group->size == size && memcmp(group->prefix, prefix, sizeof prefix) == 0)
            return group;
        break;
    }
    if (arrivals->group_count == arrivals->group_capacity) {
        size_t capacity = 2 * arrivals->group_capacity + 4;
        struct group *groups = PyMem_Realloc(arrivals->groups, capacity * sizeof *groups);
        if (!groups) {
            PyErr_NoMemory();
            return NULL;
        }
        arrivals->groups = groups;
        arrivals->group_capacity = capacity;
    }
    struct group *group = &arrivals->groups[arrivals->group_count];
    *group = (struct group){.size = size, .data = PyByteArray_FromStringAndSize(NULL, 0)};
    if (!group->data)
        return NULL;
    memcpy(&group->sender, sender, sizeof *sender);
    memcpy(group->prefix, prefix, sizeof prefix);
    arrivals->group_count++;
    return group;
}

static bool add_datagram(struct arrivals *arrivals, const struct ends *sender, const uint8_t *datagram,
                         size_t size, double stamp)
{
    struct group *group = group_for(arrivals, sender, datagram, size);
    if (!group)
        return false;
    size_t index = (size_t)(group - arrivals->groups);
    struct piece *last = arrivals->piece_count ? &arrivals->pieces[arrivals->piece_count - 1] : NULL;
    if (last && last->group == index && last->data + last->size == datagram)
        last->size += size;
    else if (arrivals->piece_count < Py_ARRAY_LENGTH(arrivals->pieces) || copy_pieces(arrivals))
        arrivals->pieces[arrivals->piece_count++] = (struct piece){index, datagram, size};
    else
        return false;
    group->promised += size;
    group->stamp = stamp;
    arrivals->datagram_count++;
    return true;
}

static double seconds_of(struct timespec time)
{
    return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

/* A message is one datagram, or several that GRO joined, of which the last may be shorter. */
static bool add_message(struct arrivals *arrivals, struct mmsghdr *message)
{
    struct msghdr *header = &message->msg_hdr;
    uint8_t *data = header->msg_iov->iov_base;
    size_t length = message->msg_len;
    if (length == 0)
        data[length++] = 0;
    struct ends *sender = header->msg_name;
    int segment = 0;
    double stamp = INFINITY;
    for (struct cmsghdr *note = CMSG_FIRSTHDR(header); note; note = CMSG_NXTHDR(header, note)) {
        if (note->cmsg_level == IPPROTO_UDP && note->cmsg_type == UDP_GRO) {
            memcpy(&segment, CMSG_DATA(note), sizeof segment);
        } else if (note->cmsg_level == SOL_SOCKET && note->cmsg_type == SCM_TIMESTAMPNS) {
            struct timespec time;
            memcpy(&time, CMSG_DATA(note), sizeof time);
            stamp = seconds_of(time);
        } else if (note->cmsg_level == IPPROTO_IP && note->cmsg_type == IP_PKTINFO) {
            struct in_pktinfo called;
            memcpy(&called, CMSG_DATA(note), sizeof called);
            sender->local.v4.ipi_spec_dst = called.ipi_spec_dst;
            sender->local_size = sizeof called;
        } else if (note->cmsg_level == IPPROTO_IPV6 && note->cmsg_type == IPV6_PKTINFO) {
            struct in6_pktinfo called;
            memcpy(&called, CMSG_DATA(note), sizeof called);
            sender->local.v6.ipi6_addr = called.ipi6_addr;
            sender->local_size = sizeof called;
        }
    }
    size_t size = segment > 0 ? (size_t)segment : length;
    for (size_t at = 0; at < length; at += size) {
        if (!add_datagram(arrivals, sender, data + at, Py_MIN(size, length - at), stamp))
            return false;
    }
    return true;
}

/* One system call. Returns how many slots it filled, or -1 with an exception. */
static int receive_round(int descriptor, struct arrivals *arrivals)
{
    static uint8_t slots[SLOTS][SLOT_SIZE];
    union {
        size_t alignment;
        char space[CMSG_SPACE(sizeof(int)) + CMSG_SPACE(sizeof(struct timespec)) +
                   CMSG_SPACE(sizeof(struct in6_pktinfo))];
    } notes[SLOTS];
    struct ends senders[SLOTS];
    struct iovec buffers[SLOTS];
    struct mmsghdr messages[SLOTS];
    memset(senders, 0, sizeof senders);
    for (int i = 0; i < SLOTS; i++) {
        buffers[i] = (struct iovec){slots[i], SLOT_SIZE};
        messages[i].msg_hdr = (struct msghdr){
            .msg_name = &senders[i],
            .msg_namelen = sizeof senders[i].peer,
            .msg_iov = &buffers[i],
            .msg_iovlen = 1,
            .msg_control = &notes[i],
            .msg_controllen = sizeof notes[i],
        };
    }
    int count = recvmmsg(descriptor, messages, SLOTS, MSG_DONTWAIT, NULL);
    if (count < 0) {
        if (errno == EAGAIN || arrivals->group_count) /* an error must not cost what has arrived */
            return 0;
        PyErr_SetFromErrno(PyExc_OSError);
        return -1;
    }
    for (int i = 0; i < count; i++) {
        if (!add_message(arrivals, &messages[i]))
            return -1;
    }
    return copy_pieces(arrivals) ? count : -1;
}

/* The peer's socket address, and after it the local end if that is known. */
static PyObject *ends_to_tuple(const struct ends *ends)
{
    const union address *peer = &ends->peer;
    const char *local = (const char *)&ends->local;
    Py_ssize_t local_size = (Py_ssize_t)ends->local_size;
    char host[INET6_ADDRSTRLEN];
    if (peer->any.sa_family == AF_INET) {
        inet_ntop(AF_INET, &peer->v4.sin_addr, host, sizeof host);
        return Py_BuildValue(local_size ? "siy#" : "si", host, ntohs(peer->v4.sin_port), local, local_size);
    }
    inet_ntop(AF_INET6, &peer->v6.sin6_addr, host, sizeof host);
    return Py_BuildValue(local_size ? "siIIy#" : "siII", host, ntohs(peer->v6.sin6_port),
                         ntohl(peer->v6.sin6_flowinfo), peer->v6.sin6_scope_id, local, local_size);
}

/* Spelling an address out costs a lone datagram a tenth of its receiving, and a node has few peers. */
static PyObject *remembered_tuple(const struct ends *ends)
{
    static struct {
        struct ends ends;
        PyObject *tuple;
    } known[KNOWN_SENDERS];
    static size_t oldest;
    for (size_t i = 0; i < KNOWN_SENDERS && known[i].tuple; i++) {
        if (memcmp(&known[i].ends, ends, sizeof *ends) == 0)
            return Py_NewRef(known[i].tuple);
    }
    PyObject *tuple = ends_to_tuple(ends);
    if (tuple) {
        memcpy(&known[oldest].ends, ends, sizeof *ends);
        Py_XSETREF(known[oldest].tuple, Py_NewRef(tuple));
        oldest = (oldest + 1) % KNOWN_SENDERS;
    }
    return tuple;
}

static PyObject *list_batches(const struct arrivals *arrivals, PyObject *type, double clock_offset, double earliest)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    PyObject *list = PyList_New((Py_ssize_t)arrivals->group_count);
    for (size_t i = 0; list && i < arrivals->group_count; i++) {
        const struct group *group = &arrivals->groups[i];
        double time = Py_MIN(Py_MAX(group->stamp - clock_offset, earliest), seconds_of(now));
        PyObject *batch = PyObject_CallFunction(type, "OnNd", group->data, (Py_ssize_t)group->size,
                                                remembered_tuple(&group->sender), time);
        if (batch)
            PyList_SET_ITEM(list, i, batch);
        else
            Py_CLEAR(list);
    }
    return list;
}

static PyObject *py_receive(PyObject *module, PyObject *args)
{
    int descriptor, limit, filled;
    double clock_offset, earliest;
    PyObject *type;
    if (!PyArg_ParseTuple(args, "iiddO:receive", &descriptor, &limit, &clock_offset, &earliest, &type))
        return NULL;
    struct arrivals arrivals = {0};
    do /* a round with slots to spare has emptied the socket, so a lone datagram costs one call */
        filled = receive_round(descriptor, &arrivals);
    while (filled == SLOTS && (Py_ssize_t)arrivals.datagram_count < limit);
    PyObject *result = NULL, *empty = filled < SLOTS ? Py_True : Py_False;
    if (filled >= 0)
        result = Py_BuildValue("NnO", list_batches(&arrivals, type, clock_offset, earliest),
                               (Py_ssize_t)arrivals.datagram_count, empty);
    for (size_t i = 0; i < arrivals.group_count; i++)
        Py_DECREF(arrivals.groups[i].data);
    PyMem_Free(arrivals.groups);
    return result;
}

/* Returns the address's size, or 0 with an exception. */
static socklen_t address_from_tuple(PyObject *tuple, union address *address)
{
    const char *host;
    int port;
    unsigned flow = 0, scope = 0;
    if (!PyArg_ParseTuple(tuple, "si|II:address", &host, &port, &flow, &scope))
        return 0;
    if (0 <= port && port <= UINT16_MAX) {
        in_port_t wire_port = htons((uint16_t)port);
        address->v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = wire_port};
        if (inet_pton(AF_INET, host, &address->v4.sin_addr) == 1)
            return sizeof address->v4;
        address->v6 = (struct sockaddr_in6){
            .sin6_family = AF_INET6,
            .sin6_port = wire_port,
            .sin6_flowinfo = htonl(flow),
            .sin6_scope_id = scope,
        };
        if (inet_pton(AF_INET6, host, &address->v6.sin6_addr) == 1)
            return sizeof address->v6;
    }
    PyErr_Format(PyExc_ValueError, "%R is not a numeric address", tuple);
    return 0;
}

/* Returns how many datagrams it sent, or -1. */
static Py_ssize_t send_messages(int descriptor, const Py_buffer *view, Py_ssize_t size, Py_ssize_t segments,
                                struct msghdr common)
{
    struct iovec buffers[SEND_LIMIT];
    struct mmsghdr messages[SEND_LIMIT];
    Py_ssize_t total = view->len / size;
    unsigned count = 0;
    for (Py_ssize_t first = 0; first < total && count < SEND_LIMIT; first += segments, count++) {
        size_t length = (size_t)(Py_MIN(segments, total - first) * size);
        buffers[count] = (struct iovec){(char *)view->buf + first * size, length};
        messages[count].msg_hdr = common;
        messages[count].msg_hdr.msg_iov = &buffers[count];
        messages[count].msg_hdr.msg_iovlen = 1;
    }
    int sent = sendmmsg(descriptor, messages, count, MSG_DONTWAIT);
    return sent < 0 ? -1 : Py_MIN(sent * segments, total);
}

static void add_note(struct msghdr *message, int level, int type, const void *data, size_t size)
{
    struct cmsghdr *note = (struct cmsghdr *)((char *)message->msg_control + message->msg_controllen);
    *note = (struct cmsghdr){.cmsg_len = CMSG_LEN(size), .cmsg_level = level, .cmsg_type = type};
    memcpy(CMSG_DATA(note), data, size);
    message->msg_controllen += CMSG_SPACE(size);
}

static PyObject *py_send(PyObject *module, PyObject *args)
{
    int descriptor, size, segments;
    Py_buffer view;
    Py_ssize_t local_size;
    const char *local;
    PyObject *tuple, *result = NULL;
    if (!PyArg_ParseTuple(args, "iy*iiO!y#:send", &descriptor, &view, &size, &segments, &PyTuple_Type, &tuple,
                          &local, &local_size))
        return NULL;
    union address peer;
    union {
        struct cmsghdr alignment;
        char space[CMSG_SPACE(sizeof(struct in6_pktinfo)) + CMSG_SPACE(sizeof(uint16_t))];
    } notes = {0};
    struct msghdr common = {.msg_name = &peer, .msg_control = &notes};
    if (local_size == sizeof(struct in6_pktinfo))
        add_note(&common, IPPROTO_IPV6, IPV6_PKTINFO, local, (size_t)local_size);
    else if (local_size == sizeof(struct in_pktinfo))
        add_note(&common, IPPROTO_IP, IP_PKTINFO, local, (size_t)local_size);
    if (segments > 1)
        add_note(&common, IPPROTO_UDP, UDP_SEGMENT, &(uint16_t){(uint16_t)size}, sizeof(uint16_t));
    if (size < 1 || size > UINT16_MAX || segments < 1) {
        PyErr_SetString(PyExc_ValueError, "a message holds at least one datagram, of 1 to 65,535 bytes");
    } else if ((common.msg_namelen = address_from_tuple(tuple, &peer))) {
        Py_ssize_t sent = send_messages(descriptor, &view, size, segments, common);
        result = sent < 0 ? PyErr_SetFromErrno(PyExc_OSError) : PyLong_FromSsize_t(sent);
    }
    PyBuffer_Release(&view);
    return result;
}
#endif

int add_udp(PyObject *module)
{
    static PyMethodDef functions[] = {
#if defined(__linux__)
        {"receive", py_receive, METH_VARARGS, NULL},
        {"send", py_send, METH_VARARGS, NULL},
#endif
        {0},
    };
    return PyModule_AddFunctions(module, functions);
}
