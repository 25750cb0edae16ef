#include <string.h>

#include "gsap-attest/selector.h"
#include "lib/memory.h"
#include "tests/unit/unit.h"

static const struct {
    const char *entry;
    uint32_t held;
    const char *expected;
    bool has_note;
} cuts[] = {
    {"GSH_CAPABILITY_MASK=0x0f", 0x3, "capability_mask:0x03", true},
    {"GSH_CAPABILITY_MASK=0x1", 0xf, "capability_mask:0x01", false},
    {"GSH_CAPABILITY_MASK=12", 0x7, "capability_mask:0x04", true},
    {"GSH_CAPABILITY_MASK=0xffffffffffffffff", 0xf, "capability_mask:0x0f", true},
    {"GSH_CAPABILITY_MASK=read,govern", 0x9, "capability_mask:0x09", false},
    {"GSH_CAPABILITY_MASK=0x7", 0, "capability_mask:0x00", true},
    {"GSH_CAPABILITY_MASK=everything", 0xf, NULL, true},
    {"GSH_CAPABILITY_MASK=-1", 0xf, NULL, true},
    {"BASCULE_CAPABILITY_CEILING=CAP_GOVERN", 0x5, "capability_mask:0x05", true},
    {"BASCULE_CAPABILITY_CEILING=CAP_READ", 0xf, "capability_mask:0x01", false},
    {"BASCULE_CAPABILITY_CEILING=read", 0xf, NULL, true},
};

START_TEST(a_mask_is_cut_down_and_never_raised)
{
    struct environment environment = {0};
    struct selectors selectors;

    environment_feed(&environment, cuts[_i].entry, strlen(cuts[_i].entry) + 1);
    selectors_make(&environment, &cuts[_i].held, &selectors);
    ck_assert_uint_eq(selectors.count, 1);
    ck_assert_pstr_eq(selectors.items[0].text, cuts[_i].expected);
    ck_assert_int_eq(selectors.items[0].note != NULL, cuts[_i].has_note);
    selectors_free(&selectors);
    environment_free(&environment);
}
END_TEST

void unit_register(TCase *tests)
{
    tcase_add_loop_test(tests, a_mask_is_cut_down_and_never_raised, 0, COUNT_OF(cuts));
}
