// SPDX-License-Identifier: GPL-2.0-or-later
#include "labels/guest_label.h"
#include "sys/label_table.h"
#include "util/alloc.h"

#define TAG "tag:"
#define POOL "pool:"

struct wording {
	const struct guest *guest;
	struct sources *sources;
	FILE *out;
};

/* A colon would let a name pass for a tag, and Proxmox knows no quoting. */
static void put_name(const struct wording *wording, const char *prefix,
		     const char *name, size_t len)
{
	char *word = xasprintf("%s%.*s", prefix, (int)len, name);

	if (label_name_is_sound(word) && strcspn(name, ":\"'") >= len)
		fprintf(wording->out, " %s", word);
	else
		complain(
			wording->sources,
			"%s: '%.80s' is left out, since a name has at most %d bytes, and no space, colon, quote or '='",
			wording->guest->path, word, SRP_MAX_NAME);
	free(word);
}

static void put_tags(const struct wording *wording, const char *list)
{
	char *copy = must(strdup(list)), *rest = copy;
	const char *tag;

	while ((tag = pve_next_item(&rest)))
		put_name(wording, TAG, tag, strlen(tag));
	free(copy);
}

/* A guest in a/b is in a too. */
static void put_pools(const struct wording *wording, const char *pool)
{
	for (size_t len = strlen(pool); len; len--)
		if (!pool[len] || pool[len] == '/')
			put_name(wording, POOL, pool, len);
}

char *guest_label(const struct guest *guest, struct sources *sources)
{
	const char *name = pve_config_name(&guest->config);
	struct text_stream stream;
	struct wording wording = {
		.guest = guest,
		.sources = sources,
		.out = text_open(&stream),
	};

	fputs(srp_kind_names[SRP_VM], wording.out);
	if (name && pve_id(name, "") != guest->id)
		put_name(&wording, "", name, strlen(name));
	fprintf(wording.out, " %u", guest->id);
	put_tags(&wording, pve_config_get(&guest->config, "tags") ?: "");
	if (guest->pools_from)
		fputs(strstr(guest->pools_from, " " POOL) ?: "", wording.out);
	else if (guest->pool)
		put_pools(&wording, guest->pool);
	return text_close(&stream);
}
