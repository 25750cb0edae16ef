#!/usr/bin/env bats
# Making a log, and what it takes.
# shellcheck disable=SC2154 # bats sets stderr

load ../common
load log

@test "a first append makes the log and its key, and says so once" {
    run -0 --separate-stderr qmrecord append <<<'{"b":1, "a":2}'
    is "$output" "{\"index\":0,\"leaf_hash\":\"$(leaf_hash '{"a":2,"b":1}')\"}"
    has "$stderr" "made a new log in $KEDGE_STATE/qmrecord, with the verifier key $(qmrecord key)"
    is "$(stat -c %a "$KEDGE_STATE/qmrecord/key")" 600
    run -0 --separate-stderr qmrecord append --state-dir "$KEDGE_STATE" <<<'{}'
    is "$(jq .index <<<"$output")$stderr" 1
}

@test "first appends at once agree on one log" {
    local n pids=()
    for n in {1..8}; do
        fill "$n" "$n" 2>>notes &
        pids+=($!)
    done
    for n in "${pids[@]}"; do
        wait "$n"
    done
    is "$(grep -c 'made a new log' notes)" 1
    diff <(qmrecord query --log log | sort) <(numbered 1 8)
}

@test "init takes a key in PEM or as a note key, and can be run twice" {
    openssl genpkey -algorithm ed25519 -out key.pem
    qmrecord init --log one --origin "$ORIGIN" --key key.pem >one.vkey
    cmp <(cut -d + -f 3- one.vkey | base64 -d | tail -c 32) \
        <(openssl pkey -in key.pem -pubout -outform DER | tail -c 32)
    qmrecord init --log one --key key.pem | cmp - one.vkey
    qmrecord init --log two --key one/key | cmp - one.vkey
}

@test "init refuses, and changes nothing" {
    new_log
    local before
    before=$(snapshot log)
    certificate ecdsa
    openssl genpkey -algorithm ed25519 -out other.pem
    refuses 2 "holds a log already, with the origin $ORIGIN" qmrecord init --log log --origin other
    refuses 2 "with another key" qmrecord init --log log --key other.pem
    refuses 2 "no space and no +" qmrecord init --log new --origin 'a b'
    refuses 2 "must be Ed25519" qmrecord init --log new --key ecdsa.key
    refuses 2 "is a key for the origin $ORIGIN" qmrecord init --log new --key log/key --origin other
    refuses 2 "cannot read absent" qmrecord append --log new --from absent
    refuses 2 "--registry" qmrecord append --log new --registry 'a"b' </dev/null
    refuses 2 "no log in new" qmrecord checkpoint --log new
    is "$(snapshot log)" "$before"
    [[ ! -e new ]]
}

@test "--registry fills in only what is missing" {
    qmrecord append --log log --registry notes <<<$'{"z":1,"a":1}\n{"registry":"own"}\n{}'
    is "$(qmrecord query --log log)" \
        $'{"a":1,"registry":"notes","z":1}\n{"registry":"own"}\n{"registry":"notes"}'
}

@test "a session with empty hfl_ members hashes as one without" {
    sessions 1 | jq 'with_entries(select(.key | startswith("hfl_") | not))' >older
    jq '.hfl_module_name = "" | .hfl_grant_hash = null | del(.registry)' older >newer
    cat older newer | qmrecord append --log log --registry session-transit >receipts
    is "$(jq -r .leaf_hash receipts | uniq)" "$(leaf_hash "$(qmrecord canon older)")"
    has_lines 2 receipts
}

@test "the two registries are checked for their members" {
    sessions 1 >session
    jq '{registry: "network-mutation", device: "sw1", operation: "set", sat_hash, timestamp}' \
        session >mutation
    changed() {
        jq "$2" "$1" | qmrecord append --log log
    }
    refuses 2 'input:1: a session-transit record: "subject" is missing' changed session 'del(.subject)'
    refuses 2 '"sat_hash" must be a SHA-256' changed session '.sat_hash = "abc"'
    refuses 2 '"hfl_grant" is not allowed' changed session '.hfl_grant = "x"'
    refuses 2 '"device" is missing' changed mutation 'del(.device)'
    refuses 2 '"hfl_module_name" is not allowed' changed mutation '.hfl_module_name = "m"'
    changed mutation '.ceremony_id = "c" | .before_hash = .sat_hash | .after_hash = .sat_hash'
    changed mutation .
    is "$(qmrecord query --log log | wc -l)" 2
}

@test "a bad line is reported by number and kept aside, and the rest go on" {
    new_log
    printf '%s\n' '{"n":1}' '{"cut":' '{"n":2}' '[1]' '{"id":9007199254740993}' $'{"a":"\xff"}' \
        '{"n":3} and more' '{"n":3}' >in
    refuses 2 "3 appended; 5 kept aside in log/rejected" qmrecord append --log log <in
    has "$stderr" "standard input:2:8: the text ends too early"
    has "$stderr" "standard input:4: a record must be a JSON object"
    has "$stderr" "standard input:5:7: a double would change this integer"
    is "$(jq .index <<<"$output" | xargs)" "0 1 2"
    holds 1 3
    is "$(jq .line log/rejected | xargs)" "2 4 5 6 7"
    cmp <(jq -r '.text // empty' log/rejected) <(sed -n '2p;4p;5p;7p' in)
    cmp <(jq -r '.base64 // empty' log/rejected | base64 -d) <(printf '{"a":"\xff"}')
}

@test "objects as jq prints them are taken, and nothing nested in a bad one is" {
    {
        numbered 1 2 | jq .
        jq -n '{list: [{n: 99}], end: true}' | sed 's/true/yes/'
        numbered 3 4 | jq --tab .
    } >in
    refuses 2 "standard input:13:10: expected a JSON value" qmrecord append --log log <in
    holds 1 4
    is "$(jq .line log/rejected)" 7
}

@test "a record may have 65,535 bytes and no more" {
    padded() {
        printf '{"a":"%*s"}\n' $(($1 - 8)) '' | qmrecord append --log log
    }
    padded 65535
    refuses 2 "a record of 65536 bytes is over the limit of 65535" padded 65536
    is "$(qmrecord query --log log | wc -c)" 65536
}

@test "a huge line and a deep one are passed over in bounded memory" {
    new_log
    hostile() {
        printf '{"n":1}\n{"a":"' && head -c 200M /dev/zero | tr '\0' a && echo '"}'
        head -c 100K /dev/zero | tr '\0' '[' && printf '\n{"n":2}\n'
    }
    refuses 2 "input:2:1: a value is over the limit of 1 MiB" \
        /usr/bin/time -q -f %M -o peak qmrecord append --log log < <(hostile)
    has "$stderr" "input:3:129: nested over the depth limit of 128"
    holds 1 2
    [[ -n ${KEDGE_SANITIZED-} ]] || (($(<peak) < 32768))
}

@test "an idle pipe has its receipt at once, and holds nobody up" {
    new_log
    mkfifo pipe
    exec 5<>pipe
    background qmrecord append --log log <pipe >receipts
    numbered 1 1 >&5
    wait_until has_lines 1 receipts
    numbered 2 2 | timeout 30 qmrecord append --log log
    timeout 30 qmrecord checkpoint --log log
    numbered 3 3 >&5
    wait_until has_lines 2 receipts
    is "$(jq .index receipts | xargs)" "0 2"
    holds 1 3
}

@test "waiting input is one commit with one sync, and the receipts come after it" {
    new_log
    fill 1 1
    numbered 2 5000 >in
    traced -y -e trace=write,fsync,fdatasync,sync,syncfs qmrecord append --log log <in >receipts
    is "$(grep -c sync trace)" 1
    is "$(grep -oE '^[a-z]+\([0-9]+<[^>]*(records|receipts)>' trace | sed 's/(.*\// /' | uniq | xargs)" \
        "write records> fdatasync records> write receipts>"
}

@test "long work shows progress on a terminal, and only there" {
    new_log
    numbered 1 50000 >in
    local slowly='strace -f -qq -o trace -e inject=fdatasync:delay_exit=400000'
    export ASAN_OPTIONS=detect_leaks=0
    script -qec "$slowly qmrecord append --log log <in >/dev/null" screen </dev/null >/dev/null
    grep -qE 'appending: [0-9]+ records, [0-9]+%' screen
    $slowly qmrecord append --log log <in >/dev/null 2>errors
    [[ ! -s errors ]]
}

@test "a log of format 1 still opens, and goes on from its cursors" {
    cp -r "$HERE/format-1" log
    is "$(qmrecord verify --log log)" "verified: log.example/sample, 3 records, the last 1 not yet signed"
    run -0 qmrecord push --log log http://127.0.0.1:1 --retry-for 1
    fill 4 4
    holds 1 4
    grep -q '^spool ' log/head
}

@test "a log of a newer format is refused untouched" {
    new_log
    fill 1 2
    overwrite log/records 10 2
    local before command
    before=$(snapshot log)
    for command in append checkpoint verify query init; do
        refuses 3 "format version 2" qmrecord "$command" --log log <<<'{}'
    done
    is "$(snapshot log)" "$before"
}
