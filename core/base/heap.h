/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_HEAP_H
#define SRP_HEAP_H

#include "compat/core.h"

/* The key must not change while the node is in a heap. */
struct srp_heap_node {
	u64 key;
	struct srp_heap_node *child, *next;
	struct srp_heap_node *prev; /* the parent, for a first child */
};

struct srp_heap {
	struct srp_heap_node *min;
};

/* Keys are clock readings, which may wrap. */
static inline bool srp_before(u64 a, u64 b)
{
	return (s64)(a - b) < 0;
}

void srp_heap_link(struct srp_heap *heap, struct srp_heap_node *node);
void srp_heap_unlink(struct srp_heap *heap, struct srp_heap_node *node);

/* A scheduler that keeps up holds one node at a time: that much is inline. */
static inline void srp_heap_add(struct srp_heap *heap,
				struct srp_heap_node *node)
{
	node->child = NULL;
	if (heap->min)
		srp_heap_link(heap, node);
	else
		heap->min = node;
}

static inline void srp_heap_remove(struct srp_heap *heap,
				   struct srp_heap_node *node)
{
	if (heap->min == node && !node->child)
		heap->min = NULL;
	else
		srp_heap_unlink(heap, node);
}

#endif
