/* Usage: sessions COUNT [FIRST]
 *
 * Prints session records, the same ones every time, with their members in no canonical order.
 * Record N has the time 2026-01-01 plus N seconds, and the grant number N % 1000. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define START_OF_2026 1767225600
#define GRANTS 1000
#define HASH_DIGITS 43

static uint64_t next_random(uint64_t *state)
{
    *state = *state * 6364136223846793005ULL + 1442695040888963407ULL;
    return *state ^ *state >> 29;
}

static const char *hash(uint64_t seed, char text[HASH_DIGITS + 1])
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

    /* The last digit has two bits to spare, which must be zero. */
    for (int at = 0; at < HASH_DIGITS; at++)
        text[at] = digits[(next_random(&seed) >> 58) & (at == HASH_DIGITS - 1 ? 0x3c : 0x3f)];
    text[HASH_DIGITS] = '\0';
    return text;
}

static void print_session(uint64_t number)
{
    char hashes[3][HASH_DIGITS + 1];
    char stamp[sizeof("2026-01-01T00:00:00Z")];
    time_t seconds = START_OF_2026 + (time_t)number;
    uint64_t state = number;

    strftime(stamp, sizeof(stamp), "%FT%TZ", gmtime(&seconds));
    printf("{\"registry\":\"session-transit\",\"session_id\":\"%016" PRIx64 "%016" PRIx64 "\","
           "\"sat_hash\":\"%s=\",\"subject\":\"spiffe://east.example/pod/%" PRIu64 "\","
           "\"source_cluster\":\"east\",\"dest_cluster\":\"west\",\"capabilities\":3,\"mode\":1,"
           "\"accord_id\":\"9314120784512837465\",\"timestamp\":\"%s\","
           "\"hfl_module_name\":\"proposal-builder\",\"hfl_function_name\":\"submit-proposal\","
           "\"hfl_grant_hash\":\"%s=\",\"hfl_request_token_hash\":\"%s=\"}\n",
           next_random(&state), number, hash(3 * number, hashes[0]), number % 97, stamp,
           hash(3 * (number % GRANTS) + 1, hashes[1]), hash(3 * number + 2, hashes[2]));
}

int main(int argc, char **argv)
{
    uint64_t count = argc > 1 ? strtoull(argv[1], NULL, 10) : 0;
    uint64_t first = argc > 2 ? strtoull(argv[2], NULL, 10) : 0;

    for (uint64_t number = first; number < first + count; number++)
        print_session(number);
    return fflush(stdout) != 0;
}
