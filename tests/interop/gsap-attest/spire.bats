#!/usr/bin/env bats
# A real SPIRE server and agent on loopback, set up as the manual says.

load ../../e2e/common

ALICE=did:web:example.org:alice
BOB=did:web:example.org:bob

prepare() {
    need_peer spire-server spire-agent
    need_root
    cat >server.conf <<END
server {
    trust_domain = "example.org"
    bind_address = "127.0.0.1"
    bind_port = 8081
    socket_path = "$PWD/server.sock"
    data_dir = "server"
}
plugins {
    DataStore "sql" {
        plugin_data {
            database_type = "sqlite3"
            connection_string = "server/data.sqlite3"
        }
    }
    NodeAttestor "join_token" {}
    KeyManager "memory" {}
}
END
    sed -n '/^agent {/,/^\.Ed/p' "$KEDGE_ROOT/man/gsap-attest.1" |
        sed -e '$d' -e "s|/usr/local/bin|$KEDGE_BIN|" >agent.conf

    background spire-server run -config server.conf >server.log 2>&1
    WAIT_SECONDS=120 wait_until server healthcheck >/dev/null 2>&1
    server bundle show >bundle.pem
    TOKEN=$(server token generate -output json -spiffeID spiffe://example.org/node | jq -r .value)
    register alice "gsap:principal_did:$ALICE"
    register bob "gsap:principal_did:$BOB"
}

server() {
    spire-server "$@" -socketPath "$PWD/server.sock"
}

# register NAME SELECTOR...
register() {
    local selectors=("${@:2}")
    server entry create -parentID spiffe://example.org/node -spiffeID "spiffe://example.org/$1" \
        "${selectors[@]/#/-selector=}" >/dev/null
}

# Replaces the manual's plugin_data block.
configure_plugin() {
    sed -i "/plugin_data {/,/}/c $1" agent.conf
}

agent() {
    spire-agent run -config agent.conf -joinToken "$TOKEN" -socketPath "$PWD/agent.sock"
}

start_agent() {
    background spire-agent run -config agent.conf -joinToken "$TOKEN" \
        -socketPath "$PWD/agent.sock" >agent.log 2>&1
    AGENT=$!
    WAIT_SECONDS=120 wait_until grep -q 'Starting Workload and SDS APIs' agent.log
}

# fetch [ENTRY]... [COMMAND]...: asks the agent for SVIDs, and writes them to the folder INTO.
fetch() {
    env "$@" "$(command -v spire-agent)" api fetch x509 -socketPath "$PWD/agent.sock" -timeout 30s \
        ${INTO:+-write "$INTO"}
}

@test "a governed process gets its SVID, and others do not" {
    start_agent
    wait_until fetch "GSH_DID=$ALICE"
    run -0 fetch "GSH_DID=$ALICE"
    has "$output" spiffe://example.org/alice
    lacks "$output" spiffe://example.org/bob

    # shellcheck disable=SC2016 # for the inner shell
    run -0 fetch "BASCULE_PRINCIPAL=$BOB" sh -c 'env -i "$@"; exit' sh
    has "$output" spiffe://example.org/bob

    refuses 1 'no identity issued' fetch
    refuses 1 'no identity issued' fetch GSH_DID=did:web:example.org:nobody
    refuses 1 'no identity issued' fetch "GSH_DID=$ALICE" setpriv --reuid 1000
}

@test "the agent logs at the plugin's levels, and unloads it cleanly" {
    configure_plugin 'plugin_data {}'
    start_agent
    grep -q 'level=warning msg="\[WARN\] with neither trusted_uids' agent.log
    plugin=$(pgrep --parent "$AGENT")
    folder=$(ss --no-header --unix --listening --processes | grep "pid=$plugin," | grep -o '/[^ ]*/')
    [[ -d $folder ]]

    kill -INT "$plugin" "$AGENT"
    wait "$AGENT"
    [[ ! -e /proc/$plugin && ! -e $folder ]]
    lacks "$(<agent.log)" 'failed to exit gracefully'
    lacks "$(<agent.log)" 'Failed to deinitialize'
}

@test "a misspelt key keeps the agent from starting" {
    configure_plugin 'plugin_data { trusted_uid = [0] }'
    run -1 agent
    has "$output" "unknown key 'trusted_uid'"
}

@test "a JSON plugin_data_file is read again at SIGUSR1" {
    configure_plugin 'plugin_data_file = "gsap.json"'
    echo '{"trusted_uids": [0]}' >gsap.json
    start_agent
    wait_until fetch "GSH_DID=$ALICE"

    echo '{"trusted_uids": [7]}' >gsap.json
    kill -USR1 "$AGENT"
    wait_until grep -q 'Plugin reconfigured' agent.log
    refuses 1 'no identity issued' fetch "GSH_DID=$ALICE"
}

@test "with verify_shell an SVID follows what the kernel holds" {
    configure_plugin 'plugin_data { verify_shell = true }'
    register proposer "gsap:principal_did:$ALICE" gsap:capability_mask:0x03
    register governor "gsap:principal_did:$ALICE" gsap:capability_mask:0x0f
    mkdir "$CGROUP/shell"
    shellctl bind "$CGROUP/shell" --cap read,propose
    start_agent
    claims=("GSH_DID=$ALICE" BASCULE_CAPABILITY_CEILING=CAP_GOVERN)

    wait_until in_cgroup "$CGROUP/shell" fetch "${claims[@]}"
    run -0 in_cgroup "$CGROUP/shell" fetch "${claims[@]}"
    has "$output" spiffe://example.org/proposer
    lacks "$output" spiffe://example.org/governor
    refuses 1 'no identity issued' fetch "${claims[@]}"
    shellctl freeze "$CGROUP/shell"
    refuses 1 'no identity issued' in_cgroup "$CGROUP/shell" fetch "${claims[@]}"
}

# with_svid NAME SUBCOMMAND OPTION...: ssattest, with the files as SPIRE wrote them.
with_svid() {
    ssattest "$2" --cert "$1/svid.0.pem" --key "$1/svid.0.key" --bundle "$1/bundle.0.pem" \
        "${@:3}"
}

@test "SPIRE's SVIDs and bundle open a Shellstream" {
    start_agent
    mkdir alice bob
    INTO=alice wait_until fetch "GSH_DID=$ALICE"
    INTO=bob wait_until fetch "GSH_DID=$BOB"

    ssattest keygen --out issuer.key >issuer.jwks
    ssattest issue --key issuer.key --subject spiffe://example.org/alice \
        --holder alice/svid.0.pem --cap read --mode overlay >alice.sat
    cat >accord.json <<END
{"cluster": "here", "issuers": ["spiffe://example.org/issuer"],
 "tiers": [{"name": "all", "match": "spiffe://example.org/*", "capabilities": ["read"],
            "modes": ["overlay"], "registries": []}]}
END
    background with_svid bob accept --listen 127.0.0.1:7443 --bundle issuer.jwks \
        --accord accord.json --record sessions -- tr a-z A-Z
    wait_until is_listening 7443

    is "$(with_svid alice connect 127.0.0.1:7443 --token alice.sat \
        --peer spiffe://example.org/bob <<<hello)" HELLO
    is "$(jq -r '[.registry, .subject] | join(" ")' sessions)" \
        'session-transit spiffe://example.org/alice'
    refuses 1 spiffe://example.org/bob \
        with_svid bob connect 127.0.0.1:7443 --token alice.sat </dev/null
}
