#include "ssattest/shellstream/message.h"
#include "tests/unit/unit.h"

static struct error error;

START_TEST(a_confirmation_covers_each_part_of_the_transcript)
{
    uint8_t client[] = "client";
    uint8_t server[] = "server";
    uint8_t unique[TLS_UNIQUE_SIZE] = {0};
    struct binding binding = {{client, sizeof(client)}, {server, sizeof(server)}, unique};
    struct handshake handshake = {0};
    struct key holder;

    ASSERT_SUCCEEDS(key_generate(KEY_ED25519, &holder, &error) &&
                        message_write_init(&handshake.init, &(struct offer){.chain = ""}, &error) &&
                        message_write_verify(&handshake.verify, &(struct verdict){0}, &error) &&
                        handshake_write_confirm(&handshake, &binding, &holder, &error),
                    error);

    uint8_t untouched = 0;
    uint8_t *parts[] = {
        &untouched,
        client,
        server,
        &unique[TLS_UNIQUE_SIZE - 1],
        (uint8_t *)handshake.init.body.data,
        (uint8_t *)handshake.verify.body.data,
    };

    *parts[_i] ^= 1;
    ck_assert(handshake_check_confirm(&handshake, &binding, &holder, &error) == (_i == 0));
    handshake_free(&handshake);
    key_free(&holder);
}
END_TEST

void unit_register(TCase *tests)
{
    tcase_add_loop_test(tests, a_confirmation_covers_each_part_of_the_transcript, 0, 6);
}
