#!/usr/bin/env bats
# push, against a stand-in that fails on request. tests/interop has the real server.

load ../common
load log

URL=http://127.0.0.1:2025

prepare() {
    need_root
    new_log
}

start_server() {
    background python3 "$HERE/add_server.py" 2025 "$@" 2>requests
    wait_until is_listening 2025
}

push() {
    qmrecord push --log log "$URL" "$@"
}

@test "what is new is sent once, and each server has its own cursor" {
    start_server
    fill 1 150
    push
    fill 151 200
    URL=$URL/add push
    push
    diff <(sort -V received) <(numbered 1 200)
    rm received
    URL=$URL/second/ push --parallel 1
    diff received <(numbered 1 200)
}

@test "push waits out a server that is down, and then one that is busy" {
    fill 1 20
    refuses 3 "the next push begins at record 0" push --retry-for 1
    echo '503 :7}' >fault
    background push --retry-for 2m
    local pusher=$!
    start_server
    wait_until grep -q 503 requests
    rm fault
    wait $pusher
    diff <(sort -V received) <(numbered 1 20)
}

@test "the cursor stops at the first record that was not taken" {
    start_server
    fill 0 9
    echo '400 :4}' >fault
    refuses 3 "answered 400: not today; the next push begins at record 4" push
    echo '200 :4}' >fault
    refuses 3 "answered 200 with no index" push
    rm fault received
    push
    diff <(sort -V received) <(numbered 4 9)
}

@test "a killed push sends again, and never too little" {
    start_server
    fill 1 4
    cp -r log before
    : >input
    reset() {
        rm -rf log received && cp -r before log
    }
    check() {
        push
        diff <(sort -uV received) <(numbered 1 4)
    }
    survives_every_kill reset check qmrecord push --log log "$URL" --parallel 2
}

@test "a log that is not the one pushed so far is refused, as is a newer cursor" {
    start_server
    cp -r log fork
    fill 1 3
    fill 5 9 fork
    push
    cp log/push.* fork
    refuses 1 "has forked" qmrecord push --log fork "$URL"
    sed -i 's/^kedge-push 1/kedge-push 2/' log/push.*
    refuses 3 "format version 2" push
    is "$(wc -l <received)" 3
}

@test "HTTPS with a client certificate" {
    certificate server
    certificate client
    start_server server.pem server.key client.pem
    fill 1 3
    URL=https://user:secret@127.0.0.1:2025
    refuses 3 "certificate" push --retry-for 1 --cert client.pem --cert-key client.key
    refuses 3 "https://127.0.0.1:2025/add" push --retry-for 1 --ca server.pem
    [[ ! -e received ]]
    push --ca server.pem --cert client.pem --cert-key client.key
    diff <(sort received) <(numbered 1 3)
    run -1 grep -r secret log
}
