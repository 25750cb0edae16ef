/* The half of ruleset.h that deals with elements. */
#include <errno.h>

#include "svcport/kernel/ruleset.h"

typedef void element_verb(struct nft_batch *batch, const char *set,
                          const struct nft_element *element);

struct gathering {
    const struct element_set *set;
    struct elements *elements;
};

static void gather(const struct nft_element *listed, void *context)
{
    const struct gathering *gathering = context;
    struct element element;

    if (element_from_kernel(gathering->set, listed, &element))
        elements_add(gathering->elements, &element);
}

bool ruleset_list(struct netlink *netfilter, struct listing *listing, struct error *error)
{
    elements_free(&listing->elements);
    listing->began = now_milliseconds();
    for (size_t i = 0; i < ELEMENT_SET_COUNT; i++) {
        struct gathering gathering = {&element_sets[i], &listing->elements};

        if (!nft_read_elements(netfilter, &ruleset_table, element_sets[i].shape.name, gather,
                               &gathering, error) &&
            error->cause != ENOENT)
            return false;
    }
    listing->ended = now_milliseconds();
    elements_sort(&listing->elements);
    return true;
}

/* A set at a time, so that many share a message. */
static void put_elements(struct nft_batch *batch, const struct elements *elements,
                         element_verb *put)
{
    for (size_t i = 0; i < ELEMENT_SET_COUNT; i++) {
        for (size_t j = 0; j < elements->count; j++) {
            if (elements->items[j].set != &element_sets[i])
                continue;

            struct nft_element element = element_to_kernel(&elements->items[j]);

            put(batch, element_sets[i].shape.name, &element);
        }
    }
}

static void put_leases(struct nft_batch *batch, const struct leases *leases, int64_t now,
                       element_verb *put)
{
    struct elements all = {0};

    for (size_t i = 0; i < leases->count; i++) {
        struct element elements[LEASE_MOST_ELEMENTS];
        size_t count = elements_of_lease(&leases->items[i], now, elements);

        for (size_t j = 0; j < count; j++)
            elements_add(&all, &elements[j]);
    }
    put_elements(batch, &all, put);
    elements_free(&all);
}

void ruleset_add_leases(struct nft_batch *batch, const struct leases *leases)
{
    put_leases(batch, leases, now_milliseconds(), nft_add_element);
}

void ruleset_delete_leases(struct nft_batch *batch, const struct leases *leases)
{
    put_leases(batch, leases, BEFORE_ANY_EXPIRY, nft_delete_element);
}

void ruleset_delete(struct nft_batch *batch, const struct elements *elements)
{
    put_elements(batch, elements, nft_delete_element);
}
