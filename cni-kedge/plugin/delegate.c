#include "cni-kedge/plugin/delegate.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/file.h"
#include "lib/memory.h"
#include "lib/output.h"

#define CANNOT_START 127

static char *find_program(const char *name)
{
    const char *variable = getenv("CNI_PATH");
    char *folders = memory_string(variable ? variable : "");
    char *found = NULL;

    for (char *rest = folders; rest && !found;) {
        const char *folder = strsep(&rest, ":");
        char *path = memory_format("%s/%s", folder, name);

        if (*folder && access(path, X_OK) == 0)
            found = path;
        else
            free(path);
    }
    free(folders);
    return found;
}

/* It ends with us, or it could take a lease after the DEL that follows a kill. */
static _Noreturn void become(char *program, const char *command, pid_t parent, int input,
                             int output)
{
    char *arguments[] = {program, NULL};

    if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == parent &&
        dup2(input, STDIN_FILENO) >= 0 && dup2(output, STDOUT_FILENO) >= 0 &&
        setenv("CNI_COMMAND", command, 1) == 0)
        execv(program, arguments);
    output_note("cannot start %s: %s", program, strerror(errno));
    _exit(CANNOT_START);
}

/* Its streams are files in memory, so neither side can block the other. */
static bool execute(char *program, const char *command, const struct buffer *configuration,
                    struct buffer *answer, int *status, struct error *error)
{
    int input = memfd_create("configuration", MFD_CLOEXEC);
    int output = memfd_create("answer", MFD_CLOEXEC);
    pid_t parent = getpid();
    pid_t child = -1;
    ssize_t length = -1;

    if (input >= 0 && output >= 0 &&
        file_write_all(input, configuration->data, configuration->length) &&
        lseek(input, 0, SEEK_SET) == 0)
        child = fork();
    if (child == 0)
        become(program, command, parent, input, output);
    if (child > 0 && TEMP_FAILURE_RETRY(waitpid(child, status, 0)) == child)
        length = file_read_at(output, buffer_reserve(answer, LIMIT_CONFIGURATION),
                              LIMIT_CONFIGURATION, 0);
    file_close(output);
    file_close(input);
    if (length < 0)
        return FAIL_ERRNO(error, "cannot run %s", program);
    buffer_set_length(answer, length);
    return true;
}

static bool pass_failure_on(struct call *call, const cJSON *answer, int status, struct error *error)
{
    const char *message = cJSON_GetStringValue(json_find(answer, "msg"));
    const char *details = cJSON_GetStringValue(json_find(answer, "details"));
    int64_t code = 0;

    if (WIFSIGNALED(status))
        return FAIL(error, STATUS_SYSTEM, "it was ended by signal %d", WTERMSIG(status));
    if (!message || !json_get_integer(answer, "code", JSON_REQUIRED, 1, INT_MAX, &code, error))
        return FAIL(error, STATUS_SYSTEM, "it failed with status %d", WEXITSTATUS(status));
    error_set(error, STATUS_SYSTEM, "%s", message);
    if (details && *details)
        error_advise(error, "%s", details);
    return call_refuse(call, (enum cni_code)code);
}

/* *answer is NULL unless it printed a JSON object. */
static bool ask(struct call *call, const char *command, cJSON **answer, struct error *error)
{
    char *program = find_program(call->delegate);
    struct buffer text = {0};
    int status = 0;

    *answer = NULL;
    if (!program) {
        error_set(error, STATUS_INPUT, "ipam: \"type\": there is no %s in CNI_PATH",
                  call->delegate);
        return call_refuse(call, CNI_INVALID_CONFIGURATION);
    }

    bool succeeded = execute(program, command, &call->input, &text, &status, error);

    if (succeeded && !json_tree_parse("its answer", text.data, text.length, answer, error))
        *answer = NULL;
    succeeded = succeeded && (status == 0 || pass_failure_on(call, *answer, status, error));
    buffer_free(&text);
    free(program);
    return succeeded || FAIL_PREFIX(error, "%s", call->delegate);
}

bool delegate_run(struct call *call, const char *command, struct error *error)
{
    cJSON *answer = NULL;
    bool succeeded = !call->delegate || ask(call, command, &answer, error);

    cJSON_Delete(answer);
    return succeeded;
}

static bool read_addresses(const cJSON *answer, struct prefixes *addresses, struct error *error)
{
    const cJSON *entry;

    cJSON_ArrayForEach (entry, json_find(answer, "ips")) {
        if (!prefixes_read(entry, "address", JSON_REQUIRED, PREFIXES_HOSTS | PREFIXES_ONE_A_FAMILY,
                           addresses, error))
            return false;
    }
    for (size_t index = 0; index < addresses->count; index++)
        addresses->items[index] = prefix_of_host(&addresses->items[index].address);
    return addresses->count > 0 || FAIL(error, STATUS_SYSTEM, "it gave no address");
}

bool delegate_add(struct call *call, struct prefixes *addresses, struct error *error)
{
    cJSON *answer;
    bool succeeded = ask(call, "ADD", &answer, error);

    if (succeeded && !read_addresses(answer, addresses, error)) {
        error_prefix(error, "%s", call->delegate);
        succeeded = call_refuse(call, CNI_UNDECODABLE);
    }
    cJSON_Delete(answer);
    return succeeded;
}
