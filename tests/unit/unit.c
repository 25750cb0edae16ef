/* Runs one file's tests and reports them in TAP. */
#include "tests/unit/unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TIMEOUT_SECONDS 120

static uint64_t random_state = 1;

uint64_t unit_random(void)
{
    /* Knuth's MMIX generator, whose weak low bits are mixed with its high ones. */
    random_state = random_state * 6364136223846793005ULL + 1442695040888963407ULL;
    return random_state ^ (random_state >> 32);
}

uint64_t unit_random_below(uint64_t bound)
{
    return unit_random() % bound;
}

void unit_check_failure(bool succeeded, const struct error *error, int status, const char *words)
{
    ck_assert_msg(!succeeded, "succeeded, but should fail with \"%s\"", words);
    ck_assert_msg(strstr(error->text, words), "\"%s\" lacks \"%s\"", error->text, words);
    ck_assert_msg(error->status == status, "\"%s\" has status %d, not %d", error->text,
                  error->status, status);
}

int main(void)
{
    const char *seed = getenv("KEDGE_SEED");
    Suite *suite = suite_create("unit");
    TCase *tests = tcase_create("unit");

    if (seed)
        random_state = strtoull(seed, NULL, 0);
    tcase_set_timeout(tests, TIMEOUT_SECONDS);
    unit_register(tests);
    suite_add_tcase(suite, tests);

    SRunner *runner = srunner_create(suite);
    srunner_set_tap(runner, "-");
    srunner_run_all(runner, CK_SILENT);
    int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    return failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
