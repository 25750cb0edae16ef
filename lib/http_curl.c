#include "lib/http_curl.h"

#include <dlfcn.h>
#include <stddef.h>
#include <string.h>

#include "lib/memory.h"

#define LIBRARY "libcurl.so.4"
#define FUNCTION(name) "curl_" #name, offsetof(struct curl_library, name)

static const struct {
    const char *name;
    size_t offset;
} functions[] = {
    {FUNCTION(easy_init)},     {FUNCTION(easy_setopt)},      {FUNCTION(easy_getinfo)},
    {FUNCTION(easy_strerror)}, {FUNCTION(easy_cleanup)},     {FUNCTION(multi_init)},
    {FUNCTION(multi_setopt)},  {FUNCTION(multi_add_handle)}, {FUNCTION(multi_perform)},
    {FUNCTION(multi_poll)},    {FUNCTION(multi_info_read)},  {FUNCTION(multi_remove_handle)},
    {FUNCTION(multi_cleanup)}, {FUNCTION(slist_append)},     {FUNCTION(slist_free_all)},
};

bool http_curl_load(struct curl_library *curl, struct error *error)
{
    void *library = dlopen(LIBRARY, RTLD_NOW | RTLD_LOCAL);

    if (!library)
        return FAIL(error, STATUS_SYSTEM, "cannot load libcurl: %s; install libcurl4", dlerror());
    for (size_t index = 0; index < COUNT_OF(functions); index++) {
        void *address = dlsym(library, functions[index].name);

        if (!address)
            return FAIL(error, STATUS_SYSTEM, "libcurl is too old: it lacks %s",
                        functions[index].name);
        memcpy((char *)curl + functions[index].offset, &address, sizeof(address));
    }
    return true;
}
