#include <stdlib.h>

#include "lib/memory.h"
#include "shellctl/allowlist.h"
#include "shellctl/destination.h"
#include "tests/unit/unit.h"

static struct error error;

static const char *const spellings[][2] = {
    {"10.0.0.1", "10.0.0.1"},
    {"10.0.0.1/32:80-80/TCP", "10.0.0.1:80/tcp"},
    {"10.0.0.0/8/udp", "10.0.0.0/8/udp"},
    {"0.0.0.0/0:1-65535", "0.0.0.0/0:1-65535"},
    {"::1", "::1"},
    {"fd00::1:443", "fd00::1:443"},
    {"[fd00::1]:443", "[fd00::1]:443"},
    {"[::1]/tcp", "::1/tcp"},
    {"fd00::/64:443", "[fd00::]/64:443"},
    {"[fd00::/64]:443-444/udp", "[fd00::]/64:443-444/udp"},
    {"[::ffff:10.0.0.0]/104:22", "10.0.0.0/8:22"},
};

START_TEST(reads_each_spelling)
{
    struct target_text parsed;
    char text[TARGET_TEXT_SIZE];

    ASSERT_SUCCEEDS(target_parse(spellings[_i][0], &parsed, &error), error);
    ck_assert(!parsed.is_name);
    ck_assert_str_eq(target_format(&parsed.target, text), spellings[_i][1]);
}
END_TEST

static const char *const slips[][2] = {
    {"", "not an IP address"},
    {":80", "not an IP address"},
    {"10.0.0", "not an IP address"},
    {"10.0.0.1:", "a port is from 1"},
    {"10.0.0.1:0", "a port is from 1"},
    {"10.0.0.1:65536", "a port is from 1"},
    {"10.0.0.1:0x50", "a port is from 1"},
    {"10.0.0.1:80-", "a port is from 1"},
    {"10.0.0.1:90-80", "runs backwards"},
    {"10.0.0.1:80/24", "is not an IP address"},
    {"10.0.0.1/8", "the network is 10.0.0.0/8"},
    {"10.0.0.0/33", "prefix length"},
    {"10.0.0.1/", "tcp or udp"},
    {"10.0.0.1/icmp", "tcp or udp"},
    {"example.org/24", "not an IP address"},
    {"[10.0.0.1]:80", "brackets"},
    {"[::1:80", "brackets"},
    {"[::1]80", "brackets"},
    {"10.0.0.1 10.0.0.2", "not an IP address"},
    {"0x7f.1", "not an IP address"},
};

START_TEST(refuses_each_slip)
{
    struct allowlist list = {0};

    ASSERT_FAILS(allowlist_add_text(&list, slips[_i][0], &error), error, STATUS_INPUT,
                 slips[_i][1]);
    ck_assert_uint_eq(list.count, 0);
}
END_TEST

static const struct {
    const char *target;
    const char *destination;
    bool covers;
} coverings[] = {
    {"10.0.0.0/31:80-81", "10.0.0.1:81/udp", true},
    {"10.0.0.0/31:80-81", "10.0.0.2:81", false},
    {"10.0.0.0/31:80-81", "10.0.0.1:82", false},
    {"10.0.0.1/udp", "10.0.0.1:53", false},
    {"10.0.0.1", "[::ffff:10.0.0.1]:53", true},
    {"10.0.0.1", "10.0.0.1/icmp", true},
    {"10.0.0.1:1-65535", "10.0.0.1/icmp", false},
    {"::/0", "10.0.0.1:80", false},
    {"0.0.0.0/0", "[::1]:80", false},
};

START_TEST(covers_what_it_names)
{
    struct shell_destination destination;
    struct target_text parsed;

    ASSERT_SUCCEEDS(target_parse(coverings[_i].target, &parsed, &error), error);
    ASSERT_SUCCEEDS(destination_parse(coverings[_i].destination, &destination, &error), error);
    ck_assert(target_covers(&parsed.target, &destination) == coverings[_i].covers);
}
END_TEST

START_TEST(pages_are_sorted_into_runs_with_their_reach)
{
    static const char *const given[] = {"10.0.0.2:5", "10.0.0.1:20", "::1", "10.0.0.1:10-90",
                                        "10.0.0.0/8"};
    static const unsigned expected[][3] = {
        {4, 1, 65535}, {3, 4, 90}, {1, 4, 90}, {0, 4, 5}, {2, 5, 65535}, {0, 0, 0},
    };
    struct allowlist list = {0};

    for (size_t index = 0; index < COUNT_OF(given); index++)
        ASSERT_SUCCEEDS(allowlist_add_text(&list, given[index], &error), error);

    struct shell_page *pages = allowlist_to_pages(&list);

    for (size_t index = 0; index < COUNT_OF(expected); index++) {
        ck_assert_uint_eq(pages->targets[index].position, expected[index][0]);
        ck_assert_uint_eq(pages->targets[index].run_end, expected[index][1]);
        ck_assert_uint_eq(pages->targets[index].reach, expected[index][2]);
    }
    free(pages);
    allowlist_free(&list);
}
END_TEST

void unit_register(TCase *tests)
{
    tcase_add_loop_test(tests, reads_each_spelling, 0, COUNT_OF(spellings));
    tcase_add_loop_test(tests, refuses_each_slip, 0, COUNT_OF(slips));
    tcase_add_loop_test(tests, covers_what_it_names, 0, COUNT_OF(coverings));
    tcase_add_test(tests, pages_are_sorted_into_runs_with_their_reach);
}
