#include "tests/unit/svcport/sample.h"

#include <netinet/in.h>

#include "tests/unit/unit.h"

struct address sample_address(const char *text)
{
    struct address address;
    struct error error;

    ASSERT_SUCCEEDS(address_parse(text, &address, &error), error);
    return address;
}

struct lease sample_lease(uint16_t number, int64_t seconds_left)
{
    return (struct lease){
        .id = "0123456789abcdef0123",
        .network = "edge",
        .service = "console",
        .port = {sample_address("203.0.113.1"), number, IPPROTO_TCP},
        .target = {sample_address("10.0.0.2"), 80},
        .expires_at = SAMPLE_NOW / MILLISECONDS_PER_SECOND + seconds_left,
    };
}
