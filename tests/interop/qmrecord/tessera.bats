#!/usr/bin/env bats
# Tessera's own programs, from PATH: tessera-fsck is its cmd/fsck, and tessera-posix its
# cmd/conformance/posix.

load ../../e2e/common
load ../../e2e/qmrecord/log

URL=http://127.0.0.1:2025

prepare() {
    need_root
    new_log
}

start_tessera() {
    background tessera-posix -storage_dir tessera -listen 127.0.0.1:2025 -private_key server/key
    TESSERA=$!
    wait_until is_listening 2025
}

# Every entry of the server's tree, once its checkpoint covers all that it took.
entries_include() {
    qmrecord verify --url "$URL" --key server.vkey --json >verdict || return
    grep -rahoE '\{"n":[0-9]+\}' tessera/tile/entries | sort -uV | cmp -s - <(numbered "$1" "$2") &&
        (($(jq -r .size verdict) > $2 - $1))
}

@test "Tessera's client reads our tree from nginx, and sees a changed record" {
    need_peer tessera-fsck
    need nginx
    serve out 8080
    # A worker of tessera-fsck ends at its first fault, and with none left it waits for ever.
    # Version 1.0.4 exits 0 after a fault too, so its words decide.
    fsck() {
        timeout 120 tessera-fsck -ui=false -N 4 -public_key log.vkey \
            -storage_url http://127.0.0.1:8080/ 2>&1
    }
    local size last=0
    for size in 1 255 256 257 65535 65536 70000; do
        fill "$last" $((size - 1))
        last=$size
        qmrecord publish --log log out
        has "$(fsck)" "Successfully fsck'd log"
    done
    sed -i 's/"n":69999/"x":69999/' out/tile/entries/273.p/112
    run fsck
    lacks "$output" Successfully
    has "$output" "tile/0/273.p/112"
}

@test "push feeds Tessera across an outage, and we verify the tree that it wrote" {
    need_peer tessera-posix
    new_log server
    start_tessera
    fill 1 300
    qmrecord push --log log "$URL"
    wait_until entries_include 1 300
    cp tessera/checkpoint old

    fill 301 1000
    cp log/push.???????????????? cursor
    background qmrecord push --log log "$URL" --retry-for 2m
    local pusher=$!
    cursor_has_moved() {
        ! cmp -s log/push.???????????????? cursor
    }
    wait_until cursor_has_moved
    kill -KILL "$TESSERA"
    wait "$TESSERA" || true
    kill -0 "$pusher"
    start_tessera
    wait "$pusher"
    wait_until entries_include 1 1000
    has "$(qmrecord verify --url "$URL" --key server.vkey --from old)" "grown from 300"

    sed -i 's/"n":7}/"x":7}/' tessera/tile/entries/000
    refuses 1 "does not have its hash" qmrecord verify --url "$URL" --key server.vkey
}
