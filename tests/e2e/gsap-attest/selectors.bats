#!/usr/bin/env bats
# From an environment to selectors, on a made-up process and on a real one alike.

load ../common
load processes

# both_give 'KEY:VALUE...' ENTRY...
both_give() {
    made_up 20 1 "${@:2}"
    real "${@:2}"
    gives "$1" attest 20 && gives "$1" gsap-attest --max-depth 1 "$PID"
}

@test "each variable gives its selector, and they are sorted" {
    both_give 'accord_template:h capability_mask:0x5 context_id:e corpus_cid:f driver_id:b
parameters_cid:j playbook:i posture_level:c principal_did:did:web:a session_mode:k shell_class:l' \
        GSH_SHELL_CLASS=l GSH_DID=did:web:a BASCULE_AUTH_METHOD=b BASCULE_POSTURE_LEVEL=c \
        GSH_CAPABILITY_MASK=0x5 BASCULE_SESSION_ID=e BASCULE_CORPUS_CID=f GSH_ACCORD_TEMPLATE=h \
        GSH_PLAYBOOK=i GSH_PARAMETERS_CID=j GSH_SESSION_MODE=k
}

@test "the first variable wins, and the second stands in for one that is unset or empty" {
    second=(BASCULE_PRINCIPAL=second BASCULE_DEFCON_LEVEL=2 BASCULE_CAPABILITY_CEILING=CAP_READ)
    both_give 'capability_mask:7 posture_level:1 principal_did:first' "${second[@]}" \
        GSH_DID=first BASCULE_POSTURE_LEVEL=1 GSH_CAPABILITY_MASK=7
    both_give 'capability_mask:0x01 posture_level:2 principal_did:second' "${second[@]}"
    both_give 'capability_mask:0x01 posture_level:2 principal_did:second' "${second[@]}" \
        GSH_DID= BASCULE_POSTURE_LEVEL= GSH_CAPABILITY_MASK=
}

@test "each ceiling is translated, and any other gives no selector" {
    for pair in NONE:0x00 READ:0x01 PROPOSE:0x03 MUTATE:0x07 GOVERN:0x0f; do
        both_give "capability_mask:${pair#*:} principal_did:a" GSH_DID=a \
            "BASCULE_CAPABILITY_CEILING=CAP_${pair%:*}"
    done
    for other in CAP_ADMIN cap_read CAP_READER 0x0f; do
        both_give principal_did:a GSH_DID=a "BASCULE_CAPABILITY_CEILING=$other"
    done
}

@test "each of the four markers makes a process governed, and no other variable does" {
    both_give principal_did:a GSH_DID=a
    both_give principal_did:a BASCULE_PRINCIPAL=a
    both_give context_id:a BASCULE_SESSION_ID=a
    both_give driver_id:a BASCULE_AUTH_METHOD=a
    both_give '' GSH_PLAYBOOK=a BASCULE_POSTURE_LEVEL=1 GSH_CAPABILITY_MASK=1 BASCULE_CORPUS_CID=a
}

@test "a control character or bad UTF-8 gives no selector, and no other variable stands in" {
    for bad in $'a\ngsap:principal_did:root' $'a\e[2J' $'a\x7f' $'a\xc2\x85' $'a\xff' $'\xc0\xaf'; do
        both_give context_id:é BASCULE_SESSION_ID=é "GSH_DID=$bad" BASCULE_PRINCIPAL=second
    done
}

@test "a value may have 4 KiB and is never cut short" {
    printf -v most '%04096d' 0
    both_give "context_id:$most" "BASCULE_SESSION_ID=$most" "GSH_DID=${most}1"
}

@test "a name that is a prefix of ours, or that ours is a part of, is not ours" {
    both_give '' GSH_DI=a GSH_DID_=a GSH_DIDS=a XGSH_DID=a gsh_did=a OTHER=GSH_DID=a
}

@test "entries with no = and empty ones are passed over, and the first of two counts" {
    entries=('' GSH_DID '' '=' '=x' BASCULE_PRINCIPAL=a=b BASCULE_PRINCIPAL=later '')
    made_up 20 1 "${entries[@]}"
    gives principal_did:a=b attest 20

    background sleep_with "${entries[@]}"
    wait_until is_asleep $!
    gives principal_did:a=b gsap-attest $!
}

@test "an environment of 2 MiB is read to its end" {
    printf -v filling '%0125000d' 0
    entries=(BASCULE_SESSION_ID=first)
    for number in {1..17}; do
        entries+=("FILLING_$number=$filling")
    done
    # A quarter of the stack is what execve() allows.
    ulimit -s 16384
    both_give 'context_id:first principal_did:last' "${entries[@]}" GSH_DID=last
    (($(wc -c <"/proc/$PID/environ") > 2 * 1024 * 1024))
}

@test "an environment without end is refused by its size" {
    made_up 20 1
    ln -sf /dev/zero proc/20/environ
    withholds 3 'over the limit of 16 MiB' attest 20
}
