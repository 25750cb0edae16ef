# shellcheck disable=SC2030,SC2031 # each test has a PORT of its own
load helpers

base64_of() {
    hash_of "$@" | tr a-f A-F | basenc -d --base16 | base64
}

@test "the artifact has its members, and hfl_ ones only where the chain has them" {
    make_request <grant >request
    serve -- cat
    for token in sat grant request; do
        TOKEN=$token echoes
    done
    is "$(jq -cS . records)" "$(<records)"
    is "$(jq -c '[keys[] | select(startswith("hfl_"))] | length' records | paste -s)" $'0\t2\t4'
    is "$(tail -n 1 records | jq -c '.session_id |= length | .timestamp |= (fromdate > now - 600)')" \
        "$(jq -cnS --arg sat "$(base64_of request 1)" --arg grant "$(base64_of request 2)" \
            --arg request "$(base64_of request 3)" '{
            registry: "session-transit", session_id: 32, sat_hash: $sat, timestamp: true,
            subject: "spiffe://east.example/app", source_cluster: "east.example",
            dest_cluster: "west", capabilities: 2, mode: 1, accord_id: "940938377390749352",
            hfl_module_name: "proposal-builder", hfl_function_name: "submit-proposal",
            hfl_grant_hash: $grant, hfl_request_token_hash: $request}')"
}

@test "sessions and refusals go into the log, and a look at the port leaves nothing" {
    serve -- cat
    : <>"/dev/tcp/127.0.0.1/$PORT"
    TOKEN=grant echoes
    denied "no capability" connect --cap admin
    is "$(jq -r .registry records)" $'session-transit\nsession-refused'
    is "$(tail -n 1 records | jq -r '.subject, .sat_hash')" "$APP"$'\n'"$(base64_of sat)"
    lacks "$(cat records server.log)" "$(cut -d . -f 3 sat)"
    is "$(qmrecord append <records | wc -l)" 2
}

@test "the line is written before the command starts, and survives rotation and a torn line" {
    serve --record log -- cat log
    is "$(connect </dev/null | jq -r .registry)" session-transit
    mv log log.1
    is "$(connect </dev/null | wc -l)" 1
    printf '{"torn' >>log
    is "$(connect </dev/null | tail -n 1 | jq -r .registry)" session-transit
    [[ ! -s records ]]
}

@test "if the record cannot be written, there is no session" {
    need_root
    mkdir small
    mount -t tmpfs -o size=4k tmpfs small
    printf '%4000s\n' '' | tee before >small/log
    serve --record small/log -- touch started
    refuses 3 "it failed" connect <<<payload
    logged "No space left"
    cmp before small/log

    mkfifo pipe
    serve --record pipe -- touch started
    refuses 3 "it failed" connect <<<payload
    [[ ! -e started ]]
    refuses 3 "cannot write the record" ssattest accept --listen 127.0.0.1:0 --cert gateway.pem \
        --key gateway.key "${TRUST[@]}" --accord accord.json --record missing/log -- cat
}

@test "nor if it cannot be synced, or its reader has left" {
    need_root
    accept=(ssattest accept --cert gateway.pem --key gateway.key "${TRUST[@]}" --accord accord.json)
    PORT=7030
    background strace -f -o /dev/null -e inject=fdatasync:error=EIO \
        "${accept[@]}" --listen 127.0.0.1:$PORT --record log -- touch started 2>server.log
    wait_until is_listening $PORT
    refuses 3 "it failed" connect <<<payload
    logged "Input/output error"
    PORT=7031
    exec {pipe}> >(true)
    wait $!
    background "${accept[@]}" --listen 127.0.0.1:$PORT -- touch started 1>&"$pipe" 2>server.log
    wait_until is_listening $PORT
    refuses 3 "it failed" connect <<<payload
    logged "Broken pipe"
    [[ ! -e started ]]
}

@test "200 sessions at once give 200 whole lines" {
    serve --timeout 120 -- cat
    mkfifo release
    exec {release}<>release
    exec {input}<release
    for n in {1..200}; do
        { echo "$n" && exec cat; } <&"$input" {release}>&- |
            ssattest connect "127.0.0.1:$PORT" --cert app.pem --key app.key --bundle west.pem \
                --token grant --timeout 120 >>answers {release}>&- &
        pids+=($!)
    done
    all_are_open() {
        (($(wc -l <answers) == 200))
    }
    WAIT_SECONDS=120 wait_until all_are_open
    exec {release}>&-
    for pid in "${pids[@]}"; do
        wait "$pid"
    done
    is "$(sort -n answers)" "$(seq 200)"
    is "$(wc -l <records)" 200
    is "$(jq -r .session_id records | sort -u | wc -l)" 200
}
