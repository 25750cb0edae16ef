/* Made set-user-ID, it takes on all of its owner's ids, as sudo does, and waits. */
#include <stdio.h>
#include <unistd.h>

int main(void)
{
    uid_t owner = geteuid();

    if (setresuid(owner, owner, owner) != 0 || puts("ready") < 0 || fflush(stdout) != 0)
        return 1;
    pause();
    return 0;
}
