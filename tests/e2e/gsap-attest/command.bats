#!/usr/bin/env bats
# Options, output and exit statuses.

load ../common
load processes

prepare() {
    made_up 10 1 GSH_DID=did:web:a BASCULE_CAPABILITY_CEILING=CAP_ALL
    made_up 20 10
    made_up 30 1
}

@test "with several processes each line names its own" {
    is "$(attest 20 30 40 10)" $'20\tgsap:principal_did:did:web:a\n10\tgsap:principal_did:did:web:a'
}

@test "--require fails if any process has none, and still prints the others" {
    gives principal_did:did:web:a attest --require 20
    refuses 1 'process 30 has no selectors: ungoverned' attest --require 30 20
    is "$output" $'20\tgsap:principal_did:did:web:a'
}

@test "--json prints one object for each process" {
    is "$(attest --json 20 30 40)" \
        '{"pid":20,"selectors":["gsap:principal_did:did:web:a"],"source_pid":10,"state":"governed"}
{"pid":30,"reason":"there are no more ancestors","selectors":[],"state":"ungoverned"}
{"pid":40,"reason":"process 40 has ended","selectors":[],"state":"gone"}'
}

@test "--explain shows the walk and each value's source" {
    write_status 20 10 1000
    is "$(attest --explain --trusted-uid 0 20)" "\
process 20 is governed: its selectors come from process 10

DEPTH  PID  STATE      NOTE
1      20   untrusted  its user is not trusted
2      10   governed   -

SELECTOR                      VARIABLE                    NOTE
(no capability_mask)          BASCULE_CAPABILITY_CEILING  not a known ceiling
gsap:principal_did:did:web:a  GSH_DID                     -"

    attest --explain --json --trusted-uid 0 20 >explained
    is "$(jq -c '.walk[0], .sources[]' explained)" \
        '{"note":"its user is not trusted","pid":20,"state":"untrusted"}
{"note":"not a known ceiling","selector":null,"variable":"BASCULE_CAPABILITY_CEILING"}
{"note":null,"selector":"gsap:principal_did:did:web:a","variable":"GSH_DID"}'
}

@test "bad usage is named before anything is printed" {
    withholds 2 'missing operand' attest
    withholds 2 "PID: 'x' is not a whole number" attest 20 x
    withholds 2 "PID: '0'" attest 0
    withholds 2 "PID: '4294967316'" attest 4294967316
    withholds 2 "--max-depth: '0'" attest --max-depth 0 20
    withholds 2 'from 1 to 256' attest --max-depth 257 20
    withholds 2 "--trusted-uid: 'root'" attest --trusted-uid root 20
    withholds 2 '--trusted-uid needs a value' attest --trusted-uid '' 20
    withholds 2 'unknown option --trusted-uids' attest --trusted-uids 0 20
    withholds 2 '--proc-root: missing: No such file' gsap-attest --proc-root missing 20
    withholds 2 'not a folder' gsap-attest --proc-root proc/10/status 20
}

to_full_disk() {
    "$@" >/dev/full
}

@test "a failed write is a failure" {
    refuses 3 'cannot write to standard output' to_full_disk attest 20
}

@test "help, version and completion" {
    has "$(gsap-attest --help)" 'Examples:'
    has "$(gsap-attest --version)" 'gsap-attest (Kedge)'
    is "$(COMP_LINE='gsap-attest --veri' gsap-attest --complete)" --verify-shell
}

@test "it runs where there is no C library" {
    need_root
    [[ -z ${KEDGE_SANITIZED-} ]] || skip "a sanitized build is not static"
    cp "$KEDGE_BIN/gsap-attest" .
    gives principal_did:did:web:a chroot . /gsap-attest 20
}
