/* One call, as grpc_connection.c drives it. */
#ifndef GSAP_GRPC_CALL_H
#define GSAP_GRPC_CALL_H

#include <nghttp2/nghttp2.h>
#include <sys/queue.h>

#include "gsap-attest/plugin/grpc.h"

enum grpc_phase {
    GRPC_RECEIVING,
    GRPC_HANDLING,
    GRPC_ANSWERED,
};

struct grpc_call {
    LIST_ENTRY(grpc_call) link;
    const struct grpc_service *service;
    nghttp2_session *session;
    int32_t stream;
    enum grpc_phase phase;
    const struct grpc_method *method;
    bool is_post;
    bool is_grpc;
    struct buffer request;
    struct buffer reply; /* what is still to be sent of it */
};

/* In the order in which they happen. */
void grpc_call_header(struct grpc_call *call, const char *name, const char *value);
void grpc_call_headers_end(struct grpc_call *call);
void grpc_call_data(struct grpc_call *call, const uint8_t *data, size_t length);
void grpc_call_request_end(struct grpc_call *call);
void grpc_call_free(struct grpc_call *call);

#endif
