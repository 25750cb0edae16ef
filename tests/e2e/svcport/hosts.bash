# The hosts that svcport's tests and benchmarks run between.
#
#   client ── outside ──┬── carrier ──┬── inside ── target, whose default route is elsewhere
#                       └── standby ──┘
# shellcheck shell=bash

EGRESS=203.0.113.1
EGRESS6=2001:db8::1
TARGET=10.0.0.2
TARGET6=fd00::2

# plug HOST BRIDGE PREFIX...
plug() {
    local prefix
    {
        echo "link add $2 up type veth peer name $1-${2:0:1} netns wire"
        for prefix in "${@:3}"; do
            echo "address add $prefix dev $2 $([[ $prefix == *:* ]] && echo nodad)"
        done
    } | ip -n "$1" -batch -
    ip -n wire link set "$1-${2:0:1}" master "$2" up
}

# make_host NAME: with no wait for IPv6 addresses, and no limit on "port unreachable".
make_host() {
    make_netns "$1"
    in_netns "$1" sysctl -qw net.ipv6.conf.default.accept_dad=0 net.ipv4.icmp_ratemask=0 \
        net.ipv6.icmp.ratelimit=0 "${@:2}"
}

make_router() {
    make_host "$1" net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1
}

make_hosts() {
    make_host wire
    make_host client
    make_host target
    make_router carrier
    printf 'link add %s up type bridge mcast_snooping 0\n' outside inside | ip -n wire -batch -
    plug client outside 203.0.113.50/24 203.0.113.200/24 2001:db8::50/64 2001:db8::200/64
    plug carrier outside $EGRESS/24 203.0.113.2/24 $EGRESS6/64
    plug carrier inside 10.0.0.1/24 fd00::1/64
    plug target inside $TARGET/24 $TARGET6/64
    ip -n target -batch - <<END
route add default via 10.0.0.254
route add default via fd00::254
route add $EGRESS via 10.0.0.1
route add $EGRESS6 via fd00::1
END
}

make_standby() {
    make_router standby
    plug standby outside 203.0.113.3/24
    plug standby inside 10.0.0.3/24
}
