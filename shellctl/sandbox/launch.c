#include "shellctl/sandbox/launch.h"

#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <sys/pidfd.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/file.h"
#include "lib/output.h"
#include "shellctl/sandbox/confine.h"
#include "shellctl/sandbox/isolation.h"

#define STATUS_SIGNALLED 128

static sigset_t awaited_signals(void)
{
    sigset_t signals;

    sigemptyset(&signals);
    sigaddset(&signals, SIGHUP);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGQUIT);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGUSR1);
    sigaddset(&signals, SIGUSR2);
    sigaddset(&signals, SIGALRM);
    sigaddset(&signals, SIGCHLD);
    return signals;
}

void launch_hold_signals(void)
{
    sigset_t signals = awaited_signals();

    /* Ignored, as a caller may have left it, it would take the children's statuses away. */
    signal(SIGCHLD, SIG_DFL);
    sigprocmask(SIG_BLOCK, &signals, NULL);
}

/* The warden inherits orphans, and reaps those too. */
static bool reap(pid_t child, int *status)
{
    int code;

    for (pid_t ended; (ended = waitpid(-1, &code, WNOHANG)) > 0;) {
        if (ended == child) {
            *status = WIFEXITED(code) ? WEXITSTATUS(code) : STATUS_SIGNALLED + WTERMSIG(code);
            return true;
        }
    }
    return false;
}

/* A terminal signals a whole process group, so a child in ours has had that signal already. */
static int watch(pid_t child, bool keeps_deadline)
{
    sigset_t signals = awaited_signals();
    siginfo_t received;
    int status;

    while (!reap(child, &status)) {
        int number = sigwaitinfo(&signals, &received);

        if (number == SIGALRM && keeps_deadline && received.si_code == SI_KERNEL) {
            output_note("the command was ended at its deadline");
            return RUN_TIMED_OUT;
        }
        if (number > 0 && number != SIGCHLD &&
            (received.si_code != SI_KERNEL || getpgid(child) != getpgid(0)))
            kill(child, number);
    }
    return status;
}

/* The parent may have died before the signal was asked for. */
static bool end_with(int parent, struct error *error)
{
    struct pollfd ended = {parent, POLLIN, 0};

    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0)
        return FAIL_ERRNO(error, "cannot tie the command to shellctl");
    return poll(&ended, 1, 0) == 0 || FAIL(error, STATUS_SYSTEM, "shellctl has ended");
}

static bool start(pid_t *child, struct error *error)
{
    *child = fork();
    return *child >= 0 || FAIL_ERRNO(error, "cannot start a process");
}

static int run_warden(const struct plan *plan, const struct cell *cell, int parent)
{
    struct error error;
    pid_t command;

    if (!end_with(parent, &error) || !isolation_enter(plan, &error) || !start(&command, &error)) {
        output_note("%s", error.text);
        return RUN_NOT_CONFINED;
    }
    if (command == 0)
        return confine_and_execute(plan, cell);
    alarm((unsigned)plan->timeout);
    return watch(command, true);
}

bool launch(const struct plan *plan, const struct cell *cell, int *status, struct error *error)
{
    int self = pidfd_open(getpid(), 0);
    pid_t warden = -1;
    bool started = ((self >= 0 && unshare(CLONE_NEWPID) == 0) ||
                    FAIL_ERRNO(error, "cannot make a PID namespace")) &&
                   start(&warden, error);

    if (warden == 0)
        _exit(run_warden(plan, cell, self));
    if (started) {
        /* Only the warden belongs in the new namespace. */
        setns(self, CLONE_NEWPID);
        *status = watch(warden, false);
    }
    file_close(self);
    return started;
}
