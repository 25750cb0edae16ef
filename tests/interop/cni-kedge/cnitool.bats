# Under cnitool, and so under the libcni that runtimes use.
load ../../e2e/common
load ../../e2e/cni-kedge/node

prepare() {
    need_root
    need_peer cnitool
    make_node
    mkdir networks
    # libcni keeps its results under /var/lib.
    mount -t tmpfs tmpfs /var/lib
    jq '{cniVersion, name, plugins: [del(.cniVersion, .name, .cgroup) | .capabilities.cgroupPath = true]}' \
        net.json >networks/kedge.conflist
    export NETCONFPATH=$PWD/networks CAP_ARGS="{\"cgroupPath\": \"$CGROUP/pod\"}"
    make_pod pod overlay
}

tool() {
    in_netns node cnitool "$1" kedge /run/netns/pod --ifname net1
}

@test "add, check and del, in every version" {
    make_world
    for version in 0.3.0 0.3.1 0.4.0 1.0.0 1.1.0; do
        edit networks/kedge.conflist ".cniVersion = \"$version\""
        is "$(tool add | jq -r '"\(.cniVersion) \(.routes[1].dst)"')" "$version 10.80.2.0/24"
        reaches pod "$OVERLAY4" "$OVERLAY6"
        if [[ $version != 0.3.* ]]; then
            tool check
            ip -n pod route del 10.80.2.0/24
            refuses 1 'the pod lacks the route 10.80.2.0/24' tool check
        fi
        tool del
        is_clean pod
    done
}

@test "status" {
    tool status
    rm mesh.json
    refuses 1 mesh.json tool status
}

@test "gc removes what libcni knows of, and what only the plugin does" {
    tool add
    add_pod forgotten overlay
    ip -n forgotten link del net1
    tool gc
    is_clean pod
}
