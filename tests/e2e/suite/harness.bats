# The harness itself: a runner that miscounts, or a host that leaks, would hide every other fault.
load ../common

# program NAME LINE...: a test program that runs those lines.
program() {
    printf '%s\n' '#!/bin/sh' "${@:2}" >"$1"
    chmod +x "$1"
}

@test "the runner adds up all files, and a crash is a failure" {
    program passes 'echo "ok 1 a"' 'echo "ok 2 b # skip why"'
    program fails 'echo "not ok 1 c"' 'exit 1'
    program crashes 'echo "ok 1 d"' 'exit 139'

    run -1 "$KEDGE_ROOT/tests/run" ./fails ./crashes ./passes
    is "${lines[-1]}" "2 passed, 2 failed, 1 skipped"
    has "$output" "crashes ended with status 139"

    run -0 "$KEDGE_ROOT/tests/run" ./passes
    is "${lines[-1]}" "1 passed, 0 failed, 1 skipped"
}

@test "a host is removed with its processes, even after a failure" {
    need_root
    # shellcheck disable=SC2016 # for the inner shell
    run -7 "$KEDGE_ROOT/tests/isolate" bash -c '
        sleep 600 >/dev/null 2>&1 &
        printf "%s\n" "$TEST_DIR" "$TEST_CGROUP" "$(readlink /proc/self/ns/net)"
        exit 7'
    [[ ! -e ${lines[0]} && ! -e ${lines[1]} ]]
    lacks "${lines[2]}" "$(readlink /proc/self/ns/net)"
}
