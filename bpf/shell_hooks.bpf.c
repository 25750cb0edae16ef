/* The programs that are attached to each bound cgroup. The connect and sendmsg hooks give the
 * caller its EACCES. The egress hook judges every packet again, and so covers what has no hook of
 * its own, sockets older than the bind, and changes made while a connection is open. */
#include <linux/errno.h>

#include "bpf/shell_packet.h"
#include "bpf/shell_search.h"

#define SOCK_STREAM 1
#define SOCK_DGRAM 2
#define MOST_JUDGEMENTS 4

enum hook_answer {
    REFUSE,
    PASS,
};

struct judgement {
    __u64 cgroup_id;
    struct shell_entry *entry;
    struct shell_details *details;
};

static __always_inline enum shell_state state_of(const struct judgement *judgement)
{
    if (!judgement->entry || !judgement->details)
        return SHELL_DESTROYED;

    __u64 deadline = READ_ONCE(judgement->details->deadline);

    return shell_state_of(READ_ONCE(judgement->entry->flags), deadline,
                          deadline ? bpf_ktime_get_boot_ns() : 0);
}

static __always_inline struct judgement find_shell(void)
{
    const struct shell_anchor *anchor = bpf_get_local_storage(&shell_anchors, 0);
    __u64 cgroup_id = anchor->cgroup_id;

    return (struct judgement){cgroup_id, bpf_map_lookup_elem(&shell_map, &cgroup_id),
                              bpf_map_lookup_elem(&shell_details, &cgroup_id)};
}

/* For what needs no place on the list. */
static __always_inline enum shell_verdict judge_state(void)
{
    struct judgement judgement = find_shell();

    return shell_verdict_of(state_of(&judgement), false);
}

/* A list is deleted once another has taken its place, and its memory used again at once. So a
 * verdict stands only if the revision was the same before and after; if not, this returns -1.
 * It is global so that the verifier walks it once, and not once for each path that leads here. */
__noinline int judge_once(const struct shell_destination *destination, int is_new, int counts)
{
    struct shell_anchor *anchor = bpf_get_local_storage(&shell_anchors, 0);
    struct judgement judgement = {.cgroup_id = anchor->cgroup_id};

    judgement.details = bpf_map_lookup_elem(&shell_details, &judgement.cgroup_id);
    if (!judgement.details || !destination)
        return VERDICT_DESTROYED;

    bool audits = READ_ONCE(judgement.details->options) & SHELL_OPTION_AUDIT;
    __u64 revision = READ_ONCE(judgement.details->revision);

    judgement.entry = bpf_map_lookup_elem(&shell_map, &judgement.cgroup_id);
    if (!judgement.entry)
        return VERDICT_DESTROYED;

    enum shell_verdict verdict = shell_verdict_of(state_of(&judgement), is_new);

    if (verdict == VERDICT_ALLOWED && !is_listed(anchor, revision, destination))
        verdict = audits ? VERDICT_AUDITED : VERDICT_UNLISTED;
    if (READ_ONCE(judgement.details->revision) != revision)
        return -1;
    if (counts && (verdict == VERDICT_ALLOWED || verdict == VERDICT_AUDITED)) {
        struct shell_status *status = status_get();

        __sync_fetch_and_add(&judgement.entry->session_counter, 1);
        if (status)
            __sync_fetch_and_add(&status->allowed, 1);
    }
    return verdict;
}

static __always_inline enum shell_verdict judge(const struct shell_destination *destination,
                                                bool is_new, bool counts)
{
    for (int attempt = 0; attempt < MOST_JUDGEMENTS; attempt++) {
        int verdict = judge_once(destination, is_new, counts);

        if (verdict >= 0)
            return verdict;
    }
    return VERDICT_UNLISTED;
}

__noinline int report(const struct shell_destination *destination,
                      const struct shell_sender *sender, int verdict)
{
    struct judgement judgement = find_shell();
    struct shell_status *status = status_get();
    struct shell_event *event = NULL;

    if (!status || !destination)
        return 0;
    __sync_fetch_and_add(verdict == VERDICT_AUDITED ? &status->audited : &status->denied, 1);
    if (judgement.details)
        __sync_fetch_and_add(&judgement.details->denied, 1);
    if (bpf_ringbuf_query(&shell_events, BPF_RB_AVAIL_DATA) < SHELL_RING_DENIAL_MARK)
        event = event_begin(SHELL_DENY, judgement.cgroup_id, judgement.entry);
    if (!event) {
        __sync_fetch_and_add(&status->lost_denials, 1);
        return 0;
    }
    event->destination = *destination;
    event->verdict = verdict;
    if (sender)
        event->sender = *sender;
    bpf_ringbuf_submit(event, 0);
    return 0;
}

static __always_inline void read_sender(struct shell_sender *sender)
{
    sender->pid = bpf_get_current_pid_tgid() >> 32;
    bpf_get_current_comm(sender->command, sizeof(sender->command));
}

static __always_inline void read_call(const struct bpf_sock_addr *call, __u8 family,
                                      struct shell_destination *destination)
{
    __u32 protocol = call->protocol == IPPROTO_MPTCP ? IPPROTO_TCP : call->protocol;

    if (family == SHELL_FAMILY_IPV4)
        set_ipv4(destination, call->user_ip4);
    else
        set_ipv6(destination, READ_ONCE(call->user_ip6[0]), READ_ONCE(call->user_ip6[1]),
                 READ_ONCE(call->user_ip6[2]), READ_ONCE(call->user_ip6[3]));
    destination->protocol = protocol;
    destination->port = has_ports(protocol) ? bpf_ntohs(call->user_port) : 0;
}

static __always_inline int answer_call(const struct shell_destination *destination,
                                       enum shell_verdict verdict)
{
    struct shell_sender sender = {0};

    if (verdict == VERDICT_ALLOWED)
        return PASS;
    read_sender(&sender);
    report(destination, &sender, verdict);
    if (verdict == VERDICT_AUDITED)
        return PASS;
    bpf_set_retval(-EACCES);
    return REFUSE;
}

static __always_inline int on_connect(const struct bpf_sock_addr *call, __u8 family)
{
    struct shell_destination destination;

    read_call(call, family, &destination);
    return answer_call(&destination, judge(&destination, true, true));
}

static __always_inline bool is_peer(const struct bpf_sock *socket,
                                    const struct shell_destination *destination)
{
    struct shell_destination peer;
    __u32 difference = 0;

    read_peer(socket, destination->family, &peer);
    for (int word = 0; word < ADDRESS_WORDS; word++)
        difference |= peer.address[word] ^ destination->address[word];
    return socket->state == BPF_TCP_ESTABLISHED && !difference && peer.port == destination->port;
}

static __always_inline int on_sendmsg(const struct bpf_sock_addr *call, __u8 family)
{
    struct shell_destination destination;

    /* A connected socket that sends ancillary data comes here with no address. */
    if (call->user_port == 0)
        return PASS;
    read_call(call, family, &destination);
    return answer_call(&destination, judge(&destination, !is_peer(call->sk, &destination), false));
}

SEC("cgroup/connect4")
int kedge_connect4(struct bpf_sock_addr *call)
{
    return on_connect(call, SHELL_FAMILY_IPV4);
}

SEC("cgroup/connect6")
int kedge_connect6(struct bpf_sock_addr *call)
{
    return on_connect(call, SHELL_FAMILY_IPV6);
}

SEC("cgroup/sendmsg4")
int kedge_sendmsg4(struct bpf_sock_addr *call)
{
    return on_sendmsg(call, SHELL_FAMILY_IPV4);
}

SEC("cgroup/sendmsg6")
int kedge_sendmsg6(struct bpf_sock_addr *call)
{
    return on_sendmsg(call, SHELL_FAMILY_IPV6);
}

/* A raw socket can name these protocols too. */
static __always_inline bool is_tcp(const struct bpf_sock *socket)
{
    return socket->type == SOCK_STREAM && socket->protocol == IPPROTO_TCP;
}

static __always_inline bool is_udp(const struct bpf_sock *socket)
{
    return socket->type == SOCK_DGRAM && socket->protocol == IPPROTO_UDP;
}

static __always_inline struct shell_socket *notes_make(struct bpf_sock *socket)
{
    return bpf_sk_storage_get(&shell_sockets, socket, NULL, BPF_SK_STORAGE_GET_F_CREATE);
}

static __always_inline void mark_accepted(struct bpf_sock *socket)
{
    struct shell_socket *notes = notes_make(socket);

    if (notes)
        notes->accepted = true;
}

/* The egress hook cannot ask who is running, so note who made a socket that only it will judge. */
SEC("cgroup/sock_create")
int kedge_create(struct bpf_sock *socket)
{
    if (socket->type == SOCK_STREAM || is_udp(socket))
        return PASS;

    struct shell_socket *notes = notes_make(socket);

    if (notes)
        read_sender(&notes->maker);
    return PASS;
}

static __always_inline bool adopt(struct __sk_buff *buffer, struct bpf_sock *socket,
                                  const struct shell_destination *peer)
{
    struct shell_adoption adoption = {.cookie = bpf_get_socket_cookie(buffer), .peer = *peer};

    if (!bpf_map_lookup_elem(&shell_adopted, &adoption))
        return false;
    mark_accepted(socket);
    return true;
}

/* By the socket's peer and not the packet's, so that NAT in between changes nothing. */
static __always_inline int send_tcp(struct __sk_buff *buffer, struct bpf_sock *socket,
                                    const struct packet *packet)
{
    struct shell_socket *notes = bpf_sk_storage_get(&shell_sockets, socket, NULL, 0);
    bool is_new = socket->state == BPF_TCP_SYN_SENT;
    struct shell_destination peer;

    /* A socket that once listened or was accepted can be disconnected, and then dial out. */
    if (notes && is_new)
        notes->accepted = false;
    if (socket->state == BPF_TCP_LISTEN || (notes && notes->accepted))
        return judge_state() == VERDICT_ALLOWED || is_reset(buffer, packet);
    read_peer(socket, packet->destination.family, &peer);

    enum shell_verdict verdict = judge(&peer, is_new, false);

    /* A reset carries no data, and tells the peer of a connection that was cut. */
    if (verdict == VERDICT_ALLOWED || verdict == VERDICT_AUDITED || is_reset(buffer, packet))
        return PASS;
    if (verdict == VERDICT_UNLISTED && !is_new && adopt(buffer, socket, &peer))
        return PASS;
    report(&peer, NULL, verdict);
    return REFUSE;
}

static __always_inline int send_other(struct bpf_sock *socket,
                                      const struct shell_destination *destination, bool is_plain)
{
    bool is_new = !is_udp(socket) || socket->state != BPF_TCP_ESTABLISHED;
    enum shell_verdict verdict = is_plain ? judge(destination, is_new, false) : VERDICT_HEADER;

    /* The connect or sendmsg hook has logged an audited datagram already. */
    if (verdict == VERDICT_ALLOWED || (verdict == VERDICT_AUDITED && is_udp(socket)))
        return PASS;

    struct shell_socket *notes = bpf_sk_storage_get(&shell_sockets, socket, NULL, 0);

    report(destination, notes ? &notes->maker : NULL, verdict);
    return verdict == VERDICT_AUDITED;
}

SEC("cgroup_skb/egress")
int kedge_egress(struct __sk_buff *buffer)
{
    struct bpf_sock *socket = buffer->sk;
    struct packet packet = {0};

    socket = socket ? bpf_sk_fullsock(socket) : NULL;
    if (!socket)
        return REFUSE;

    bool is_plain = read_packet(buffer, &packet);

    if (is_plain && is_tcp(socket))
        return send_tcp(buffer, socket, &packet) ? PASS : REFUSE;
    if (is_plain)
        packet.destination.port = read_port(buffer, &packet);
    return send_other(socket, &packet.destination, is_plain) ? PASS : REFUSE;
}

SEC("cgroup_skb/ingress")
int kedge_ingress(struct __sk_buff *buffer)
{
    struct bpf_sock *socket = buffer->sk;

    if (judge_state() != VERDICT_ALLOWED)
        return REFUSE;
    if (socket && socket->state == BPF_TCP_LISTEN) {
        socket = bpf_sk_fullsock(socket);
        if (socket)
            mark_accepted(socket);
    }
    return PASS;
}
