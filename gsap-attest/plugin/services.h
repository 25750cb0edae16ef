/* The methods that SPIRE and go-plugin call. */
#ifndef GSAP_SERVICES_H
#define GSAP_SERVICES_H

#include "gsap-attest/plugin/pool.h"

enum configuration {
    CONFIGURATION_DEFAULT, /* none has come */
    CONFIGURATION_REFUSED, /* none that came was good */
    CONFIGURATION_TAKEN,
};

struct services {
    struct grpc_service grpc;
    struct settings settings;
    enum configuration configuration;
    struct pool pool;
    bool wants_shutdown;
};

/* The struct points into itself, and must not move. */
void services_init(struct services *services);
void services_free(struct services *services);

#endif
