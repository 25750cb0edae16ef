#!/usr/bin/env bats
# shellcheck disable=SC2154 # bats sets stderr

load ../common
load fed_common

@test "grant prints the id and the token, which the store does not hold" {
    run --separate-stderr -0 ssattest fed grant --peer east --subject 'Zoë Ng' --kind skill \
        --scope read,MIGRATE --cidr ::ffff:10.8.0.0/120 --cidr FD00:0::/8 --cidr 10.8.0.0/24
    id=$(jq -r .id <<<"$output")
    token=$(jq -r .token <<<"$output")
    [[ $token =~ ^fg-$id\.[A-Za-z0-9_-]{43}$ ]]
    is "$(jq -c keys <<<"$output")" '["id","token"]'
    is "$(jq -c '[.registry, .event, .subject, .scopes, .source_cidrs]' <<<"$stderr")" \
        '["federation-grant","grant","Zoë Ng",9,["10.8.0.0/24","fd00::/8"]]'
    is "$(jq '(.expires_at | fromdate) - (.time | fromdate)' <<<"$stderr")" $((30 * 86400))

    run -1 grep -rF -e "${token#*.}" "$KEDGE_STATE"
    is "$(sqlite3 "$KEDGE_STATE/ssattest/fed/federation.db" 'SELECT lower(hex(token_hash)) FROM grants')" \
        "$(printf %s "$token" | sha256sum | cut -d ' ' -f 1)"
    is "$(stat -c %a "$KEDGE_STATE"/ssattest{,/fed,/fed/federation.db} | xargs)" "755 700 600"
}

@test "every record goes into a log, and none holds the secret" {
    grant token --scope read
    { cat token.record && bridge propose && ssattest fed revoke "$(<token.id)"; } >records
    qmrecord append <records
    is "$(qmrecord query)" "$(<records)"
    is "$(jq -r .event records | xargs)" "grant propose revoke"
    lacks "$(<records)$(ssattest fed list)$(ssattest fed list --json)" "$(cut -d . -f 2 token)"
    is "$(stat -c %a token)" 600
}

@test "a token works as people save it, and only as it was made" {
    grant token --scope read
    grant other --scope read
    printf '\xef\xbb\xbf \r\n%s \r\n\r\n' "$(<token)" >padded
    iconv -t UTF-16 token >wide
    for file in token padded wide; do
        is "$(check "$file" --scope read | jq -r '.id + .subject')" "$(<token.id)alice"
    done

    echo "$(cut -d . -f 1 token).$(cut -d . -f 2 other)" >mixed
    refuses 1 "denied: token: no grant has this token" check mixed --scope read
    is "$output" ""
    lacks "$stderr" "$(cut -d . -f 2 other)"
    for text in "fg-$(<token.id)" "fg-$(<token.id)." "$(<token)A" "$(<token) $(<other)" hello; do
        echo "$text" >broken
        refuses 1 "denied: token: it is not of the form" check broken --scope read
    done
    refuses 2 "holds no token" check /dev/null --scope read
    refuses 1 "no grant has this token" check token --scope read --state-dir nowhere
}

@test "peer, kind and resource must be the grant's" {
    grant wide --scope read
    grant narrow --scope read --resource a
    check wide --scope read --resource b
    check narrow --scope read --resource a
    refuses 1 "resource: the grant is for a, not ab" check narrow --scope read --resource ab
    refuses 1 "resource: the grant is for a alone, and none was named" check narrow --scope read
    refuses 1 "is for peer east, not west" ssattest fed check --peer west --kind skill --scope read <wide
    refuses 1 "kind: the grant is for skill, not key" \
        ssattest fed check --peer east --kind key --scope read <wide
}

@test "no scope implies another" {
    for held in read write admin migrate; do
        grant "$held" --scope "$held"
        for asked in read write admin migrate; do
            if [[ $held == "$asked" ]]; then
                check "$held" --scope "$asked"
            else
                refuses 1 "scope: $asked is not in [$held]" check "$held" --scope "$asked"
            fi
        done
    done
    refuses 1 "scope: write is not in [read]" check read --scope read,write
}

@test "every mix of empty, matching, wrong and missing on the three axes" {
    local axes=(node_instance_ids sdwan_network_ids source_cidrs)
    local filled=("--instance x --instance $ONE" '--network overlay' '--cidr 10.8.0.0/24')
    local lists=("x,$ONE" overlay 10.8.0.0/24) options=(--instance --network --source)
    local -A values=([0.matching]=$ONE [1.matching]=overlay [2.matching]=10.8.0.255
        [0.wrong]=$TWO [1.wrong]=over [2.wrong]=10.8.1.0)
    open_bridge overlay
    open_bridge over
    for mix in {empty,matching,wrong,missing}' '{empty,matching,wrong,missing}' '{empty,matching,wrong,missing}; do
        read -ra cases <<<"$mix"
        terms='' supplied=() denial=''
        for axis in 2 1 0; do
            value=${values[$axis.${cases[axis]}]-}
            [[ ${cases[axis]} == empty ]] || terms+=" ${filled[axis]}"
            [[ -z $value ]] || supplied+=("${options[axis]}" "$value")
            if [[ ${cases[axis]} =~ wrong|missing ]]; then
                denial="denied: ${axes[axis]}: ${value:-a missing value} is not in [${lists[axis]}]"
            fi
        done
        token=token${terms//[^a-z]/}
        # shellcheck disable=SC2086 # a list of words
        [[ -e $token ]] || grant "$token" --scope read $terms
        if [[ -z $denial ]]; then
            check "$token" --scope read "${supplied[@]}"
        else
            refuses 1 "$denial" check "$token" --scope read "${supplied[@]}"
        fi
    done
}

@test "an empty list restricts nothing, unless --strict is set" {
    local call=(--scope read --instance "$ONE" --network overlay --source ::ffff:10.8.0.5)
    open_bridge
    grant partial --scope read --instance "$ONE" --network overlay
    grant full --scope read --instance "$ONE" --network overlay --cidr 10.8.0.0/24
    check partial "${call[@]}"
    check full "${call[@]}" --strict
    refuses 1 "source_cidrs: ::ffff:10.8.0.5 is not in [], and --strict is set" \
        check partial "${call[@]}" --strict
}

@test "a grant ends with its time, or when it is revoked" {
    has_expired() { ssattest fed list | grep -q expired; }
    grant brief --scope admin --ttl 1
    grant token --scope read
    grant kept --scope read
    record=$(ssattest fed revoke "$(<token.id)")
    refuses 1 "token: grant $(<token.id) is revoked since" check token --scope read
    wait_until has_expired
    refuses 1 "token: grant $(<brief.id) is expired since" check brief --scope admin
    check kept --scope read
    is "$(ssattest fed revoke "fg-$(<token.id)")" "$record"
    is "$(ssattest fed list --json | jq -r .state | xargs)" "expired revoked active"
    is "$(ssattest fed list --json --peer west)$(ssattest fed lint)" ""

    refuses 2 "16 hex digits" ssattest fed revoke "$(<kept)"
    lacks "$stderr" "$(cut -d . -f 2 kept)"
}

@test "lint reports admin and migrate with three empty lists, and nothing else" {
    grant a --scope read,write
    grant b --scope admin --instance "$ONE"
    grant c --scope migrate --network overlay
    grant d --scope admin,migrate --cidr 10.0.0.0/8
    is "$(ssattest fed lint)" ""
    grant admin --scope admin
    grant migrate --scope read,migrate --resource a
    refuses 1 "from anywhere: 2" ssattest fed lint
    is "$(xargs <<<"${lines[2]}")" "grant_unrestricted_scope $(<migrate.id) east skill read,migrate alice"
    ssattest fed revoke "$(<migrate.id)"
    refuses 1 "from anywhere: 1" ssattest fed lint --json
    is "$(jq -r '.finding + .id' <<<"$output")" "grant_unrestricted_scope$(<admin.id)"
}

@test "bad input is named, and changes nothing" {
    bad() { refuses 2 "$1" ssattest fed grant --peer east --kind skill "${@:2}"; }
    bad "unknown scope 'root'" --subject a --scope root
    bad "names no scope" --subject a --scope 0
    bad "the network is 10.0.0.0/8" --subject a --scope read --cidr 10.1.2.3/8
    bad "--cidr needs a value" --subject a --scope read --cidr ''
    bad "--instance: 'a,b' is not a name" --subject a --scope read --instance a,b
    bad "--resource:" --subject a --scope read --resource "$(printf %0256d 0)"
    bad "--ttl" --subject a --scope read --ttl 0
    bad "--subject" --subject $'a\r\nX-Kedge-Peer: west' --scope read
    bad "--subject" --subject 'root ' --scope read
    echo kept >taken
    bad "taken: File exists" --subject a --scope read --token-file taken
    is "$(<taken)" kept
    refuses 2 "--source" check taken --scope read --source 10.8.0.0/24
    [ ! -e "$KEDGE_STATE" ]
}

@test "a grant that could not be announced is not left in force" {
    to_full_disk() { ssattest fed grant --peer east --subject a --kind skill --scope read "$@" >/dev/full; }
    refuses 3 "was made and revoked" to_full_disk
    refuses 3 "was made and revoked" to_full_disk --token-file token
    [ ! -e token ]
    is "$(ssattest fed list --json | jq -r .state | xargs)" "revoked revoked"
}
