/* Clients and a server for real traffic through leased ports.
 *
 *   peer serve NAME PORT                    answers anything with NAME, on TCP and UDP, IPv4 and
 * IPv6 peer ask PROTO ADDR PORT [FROM FROM_PORT]   prints one answer, or why there was none peer
 * chat PROTO ADDR PORT [FROM FROM_PORT]  keeps asking on one flow; prints "MILLISECONDS NAME" peer
 * rate ADDR PORT COUNT               prints TCP connections a second */
#include <err.h>
#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define MOST_SOCKETS 256
#define CHAT_PAUSE_MS 50
#define CHAT_MOST_ROUNDS 12000

static double seconds_now(void)
{
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static struct addrinfo *look_up(const char *address, const char *port, int type)
{
    struct addrinfo hints = {.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV, .ai_socktype = type};
    struct addrinfo *found;

    if (getaddrinfo(address, port, &hints, &found) != 0)
        errx(2, "bad address %s port %s", address, port);
    return found;
}

static int bound_socket(const char *address, const char *port, int type)
{
    struct addrinfo *name = look_up(address, port, type);
    int descriptor = socket(name->ai_family, type, 0);
    int on = 1;

    if (descriptor < 0 || setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) != 0 ||
        bind(descriptor, name->ai_addr, name->ai_addrlen) != 0)
        err(2, "bind");
    freeaddrinfo(name);
    return descriptor;
}

static bool answer(int descriptor, const char *name, bool is_datagram)
{
    struct sockaddr_storage client;
    socklen_t size = sizeof(client);
    char question[4096];

    return recvfrom(descriptor, question, sizeof(question), 0, (struct sockaddr *)&client, &size) >
               0 &&
           sendto(descriptor, name, strlen(name), MSG_NOSIGNAL,
                  is_datagram ? (struct sockaddr *)&client : NULL, is_datagram ? size : 0) > 0;
}

static void serve(const char *name, const char *port)
{
    struct pollfd sockets[MOST_SOCKETS] = {
        {.fd = bound_socket("::", port, SOCK_STREAM), .events = POLLIN},
    };
    nfds_t count = 2;

    if (listen(sockets[0].fd, SOMAXCONN) != 0)
        err(2, "listen");
    sockets[1] = (struct pollfd){.fd = bound_socket("::", port, SOCK_DGRAM), .events = POLLIN};
    while (poll(sockets, count, -1) > 0) {
        for (nfds_t i = count - 1; i >= 2; i--) {
            if (sockets[i].revents && !answer(sockets[i].fd, name, false)) {
                close(sockets[i].fd);
                sockets[i] = sockets[--count];
            }
        }
        if (sockets[1].revents)
            answer(sockets[1].fd, name, true);
        if (sockets[0].revents && count < MOST_SOCKETS)
            sockets[count++] = (struct pollfd){accept(sockets[0].fd, NULL, NULL), POLLIN, 0};
    }
}

/* words are PROTO ADDR PORT [FROM FROM_PORT]. */
static int dial(char **words, long patience_ms)
{
    int type = strcmp(words[0], "udp") == 0 ? SOCK_DGRAM : SOCK_STREAM;
    struct addrinfo *name = look_up(words[1], words[2], type);
    int descriptor =
        words[3] ? bound_socket(words[3], words[4], type) : socket(name->ai_family, type, 0);
    struct timeval connecting = {.tv_sec = 20};
    struct timeval patience = {patience_ms / 1000, patience_ms % 1000 * 1000};

    setsockopt(descriptor, SOL_SOCKET, SO_SNDTIMEO, &connecting, sizeof(connecting));
    setsockopt(descriptor, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
    if (connect(descriptor, name->ai_addr, name->ai_addrlen) != 0) {
        puts(errno == ECONNREFUSED ? "refused" : strerror(errno));
        exit(0);
    }
    freeaddrinfo(name);
    return descriptor;
}

static bool ask(int descriptor, char name[64])
{
    memset(name, 0, 64);
    return send(descriptor, "?", 1, MSG_NOSIGNAL) == 1 && recv(descriptor, name, 63, 0) > 0;
}

static void chat(char **words)
{
    int descriptor = dial(words, CHAT_PAUSE_MS);
    char name[64];

    for (int round = 0; round < CHAT_MOST_ROUNDS; round++) {
        if (ask(descriptor, name))
            dprintf(STDOUT_FILENO, "%.0f %s\n", seconds_now() * 1000, name);
        usleep(CHAT_PAUSE_MS * 1000);
    }
}

/* Each connection ends with a reset, so that none lingers in TIME_WAIT. */
static void measure(char *address, char *port, long count)
{
    char *words[] = {"tcp", address, port, NULL};
    struct linger abrupt = {.l_onoff = 1};
    double start = seconds_now();
    char name[64];

    for (long i = 0; i < count; i++) {
        int descriptor = dial(words, 20000);

        if (!ask(descriptor, name))
            err(1, "ask");
        setsockopt(descriptor, SOL_SOCKET, SO_LINGER, &abrupt, sizeof(abrupt));
        close(descriptor);
    }
    printf("%.0f\n", (double)count / (seconds_now() - start));
}

int main(int argc, char **argv)
{
    char name[64];

    if (argc == 4 && strcmp(argv[1], "serve") == 0)
        serve(argv[2], argv[3]);
    else if (argc == 5 && strcmp(argv[1], "rate") == 0)
        measure(argv[2], argv[3], strtol(argv[4], NULL, 10));
    else if (argc != 5 && argc != 7)
        errx(2, "bad usage");
    else if (strcmp(argv[1], "chat") == 0)
        chat(argv + 2);
    else if (ask(dial(argv + 2, 20000), name))
        puts(name);
    else
        puts(errno == ECONNREFUSED ? "refused" : strerror(errno));
    return 0;
}
