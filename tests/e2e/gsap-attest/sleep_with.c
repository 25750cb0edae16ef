/* Sleeps with its arguments as the whole environment, well-formed or not. */
#include <unistd.h>

int main(int argc, char **argv)
{
    (void)argc;
    execle("/bin/sleep", "sleep", "600", NULL, argv + 1);
    return 1;
}
