/* A target that is accepted must print as text that reads back the same. */
#include <stdlib.h>

#include "lib/memory.h"
#include "shellctl/target.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = memory_copy(data, size);
    char printed[TARGET_TEXT_SIZE];
    struct target_text first;
    struct target_text second;
    struct error error;

    if (target_parse(text, &first, &error) && !first.is_name &&
        (!target_parse(target_format(&first.target, printed), &second, &error) ||
         target_compare(&first.target, &second.target) != 0))
        abort();
    free(text);
    return 0;
}
