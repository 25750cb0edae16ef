#include <assert.h>
#include <stdint.h>

#include "gsap-attest/plugin/config.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct settings settings;
    struct error error;

    if (config_parse((const char *)data, size, &settings, &error))
        assert(*settings.proc_root && settings.max_depth - 1 < SETTINGS_MOST_DEPTH);
    else
        assert(error.status == STATUS_INPUT);
    settings_free(&settings);
    return 0;
}
