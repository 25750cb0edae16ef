/* The input is what a client sends after its preface and first SETTINGS. The pool is never run, so
 * no process is started, and each Attest is abandoned in the end. */
#include <assert.h>

#include "gsap-attest/plugin/services.h"

#define PIECE_SIZE 64

static const char opening[] = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\4\0\0\0\0\0";

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct services services;
    struct buffer output = {0};

    services_init(&services);

    struct grpc_connection *connection = grpc_connection_new(&services.grpc);
    bool is_open = grpc_connection_feed(connection, opening, sizeof(opening) - 1);

    assert(is_open);
    for (size_t at = 0; is_open && at < size; at += PIECE_SIZE) {
        size_t length = size - at < PIECE_SIZE ? size - at : PIECE_SIZE;

        is_open = grpc_connection_feed(connection, data + at, length) &&
                  grpc_connection_take(connection, &output);
    }
    grpc_connection_free(connection);
    assert(services.pool.job_count == 0);
    services_free(&services);
    buffer_free(&output);
    return 0;
}
