#include "ssattest/fed/name.h"

#include <stdio.h>
#include <string.h>

bool fed_name_check(const char *name, struct error *error)
{
    size_t length = 0;

    while (name[length] > ' ' && name[length] <= '~' && name[length] != ',')
        length++;
    if (length == 0 || length >= FED_NAME_SIZE || name[length] != '\0')
        return FAIL(error, STATUS_INPUT,
                    "'%s' is not a name: use 1 to %d ASCII characters, with no space or comma",
                    name, FED_NAME_SIZE - 1);
    return true;
}

bool fed_list_next(const char **list, char name[FED_NAME_SIZE])
{
    size_t length = strcspn(*list, ",");

    if (**list == '\0')
        return false;
    snprintf(name, FED_NAME_SIZE, "%.*s", (int)length, *list);
    *list += length + ((*list)[length] == ',');
    return true;
}

bool fed_list_has(const char *list, const char *name)
{
    char listed[FED_NAME_SIZE];

    while (fed_list_next(&list, listed)) {
        if (strcmp(listed, name) == 0)
            return true;
    }
    return false;
}

void fed_list_add(struct buffer *list, const char *name)
{
    if (list->length == 0)
        buffer_add_string(list, name);
    else if (!fed_list_has(list->data, name))
        buffer_add_format(list, ",%s", name);
}
