// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A pairing heap: O(1) to add, O(log n) amortised to remove. The kernel's
 * min_heap needs an array that would have to grow on the IO path, and its
 * rbtree does not exist in user space, where the core runs too.
 */
#include "core/base/heap.h"

/* Joins two trees. A root's next and prev mean nothing. Ties go to @a. */
static struct srp_heap_node *meld(struct srp_heap_node *a,
				  struct srp_heap_node *b)
{
	struct srp_heap_node *top = srp_before(b->key, a->key) ? b : a;
	struct srp_heap_node *below = top == a ? b : a;

	below->prev = top;
	below->next = top->child;
	if (top->child)
		top->child->prev = below;
	top->child = below;
	return top;
}

/* Melds siblings in pairs from the left, then the pairs from the right. */
static struct srp_heap_node *meld_siblings(struct srp_heap_node *node)
{
	struct srp_heap_node *pairs = NULL, *top;

	while (node) {
		struct srp_heap_node *second = node->next;
		struct srp_heap_node *rest = second ? second->next : NULL;

		top = second ? meld(node, second) : node;
		top->next = pairs;
		pairs = top;
		node = rest;
	}
	if (!pairs)
		return NULL;
	for (top = pairs, pairs = top->next; pairs; pairs = node) {
		node = pairs->next;
		top = meld(top, pairs);
	}
	return top;
}

void srp_heap_link(struct srp_heap *heap, struct srp_heap_node *node)
{
	heap->min = meld(heap->min, node);
}

void srp_heap_unlink(struct srp_heap *heap, struct srp_heap_node *node)
{
	struct srp_heap_node *orphans = meld_siblings(node->child);

	if (node == heap->min) {
		heap->min = orphans;
		return;
	}
	if (node->prev->child == node)
		node->prev->child = node->next;
	else
		node->prev->next = node->next;
	if (node->next)
		node->next->prev = node->prev;
	if (orphans)
		srp_heap_link(heap, orphans);
}
