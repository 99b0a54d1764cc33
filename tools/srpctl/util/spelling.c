// SPDX-License-Identifier: GPL-2.0-or-later
#include "util/spelling.h"

#define MAX_WORD 32
/* A word this long that begins a known one is taken for its short form. */
#define MIN_PREFIX 3

/* Counts letters added, dropped, changed, or swapped with a neighbour. */
static size_t edit_distance(const char *a, size_t a_len, const char *b,
			    size_t b_len)
{
	size_t cost[MAX_WORD + 1][MAX_WORD + 1] = {};

	for (size_t i = 0; i <= a_len; i++)
		cost[i][0] = i;
	for (size_t j = 0; j <= b_len; j++)
		cost[0][j] = j;
	for (size_t i = 1; i <= a_len; i++) {
		for (size_t j = 1; j <= b_len; j++) {
			size_t best = min(cost[i - 1][j], cost[i][j - 1]) + 1;

			best = min(best,
				   cost[i - 1][j - 1] + (a[i - 1] != b[j - 1]));
			if (i > 1 && j > 1 && a[i - 1] == b[j - 2] &&
			    a[i - 2] == b[j - 1])
				best = min(best, cost[i - 2][j - 2] + 1);
			cost[i][j] = best;
		}
	}
	return cost[a_len][b_len];
}

void spelling_offer(struct spelling *spelling, const char *known)
{
	size_t len = strlen(spelling->word), known_len = strlen(known);
	size_t distance;
	bool close;

	if (len > MAX_WORD || known_len > MAX_WORD)
		return;
	distance = edit_distance(spelling->word, len, known, known_len);
	close = distance <= (known_len + 1) / 3 ||
		(len >= MIN_PREFIX && !strncmp(spelling->word, known, len));
	if (close && (!spelling->best || distance < spelling->distance)) {
		spelling->best = known;
		spelling->distance = distance;
	}
}

/* In place, and only ASCII. @convert is tolower() or toupper(). */
char *recase(char *word, int (*convert)(int))
{
	for (char *at = word; *at; at++) {
		if (isascii(*at))
			*at = (char)convert(*at);
	}
	return word;
}
