// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A guest that is configured on this node is labelled before it starts, so that it
 * has its rule at its first IO. One that migrates here runs for a while before its
 * configuration follows, and is found by its cgroup.
 */
#include <sys/utsname.h>
#include <unistd.h>

#include "labels/guest_label.h"
#include "labels/guests.h"
#include "util/alloc.h"

#define CONFIG_SUFFIX ".conf"

static const struct guest_type {
	const char *folder; /* of the configurations, in a node's */
	const char *parent, *suffix; /* a cgroup is PARENT/IDSUFFIX */
} types[] = {
	{ "qemu-server", "/qemu.slice", ".scope" },
	{ "lxc", "/lxc", "" },
};

struct found_guest {
	const struct guest_type *type;
	u32 id;
	char *path;
};

struct search {
	struct draft *draft;
	const char *directory;
	char **nodes;
	struct found_guest *found;
	u32 nr;
};

static bool is_found(const struct search *search, const struct guest_type *type,
		     u32 id)
{
	for (u32 i = 0; i < search->nr; i++)
		if (search->found[i].id == id && search->found[i].type == type)
			return true;
	return false;
}

/* Takes over @path. */
static void add_found(struct search *search, const struct guest_type *type,
		      u32 id, char *path)
{
	search->found = xgrow(search->found, search->nr,
			      sizeof(*search->found));
	search->found[search->nr++] = (struct found_guest){ type, id, path };
}

/* Returns whether @node, a path within /etc/pve, has a folder of guests. */
static bool find_on_node(struct search *search, const char *node)
{
	bool is_node = false;

	for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
		char *folder = xasprintf("%s/%s%s", search->directory, node,
					 types[i].folder);
		char **names = source_list(search->draft->sources, folder);

		is_node |= !access(folder, F_OK);
		for (char **name = names; *name; name++) {
			u32 id = pve_id(*name, CONFIG_SUFFIX);

			if (id)
				add_found(search, &types[i], id,
					  xasprintf("%s/%s", folder, *name));
		}
		source_list_free(names);
		free(folder);
	}
	return is_node;
}

static bool find_on_named_node(struct search *search, const char *name)
{
	char *node = xasprintf("nodes/%s/", name);
	bool is_node = find_on_node(search, node);

	free(node);
	return is_node;
}

/* IDs are unique in a cluster. So where no node is known to be this one, all do. */
static bool find_configured(struct search *search)
{
	struct utsname host;
	bool any = false;

	uname(&host);
	host.nodename[strcspn(host.nodename, ".")] = '\0';
	if (find_on_node(search, "") || find_on_node(search, "local/") ||
	    find_on_named_node(search, host.nodename))
		return true;
	for (char **node = search->nodes; *node; node++)
		any |= find_on_named_node(search, *node);
	return any;
}

static void find_elsewhere(struct search *search, const struct guest_type *type,
			   u32 id)
{
	for (char **node = search->nodes; *node; node++) {
		char *path = xasprintf("%s/nodes/%s/%s/%u" CONFIG_SUFFIX,
				       search->directory, *node, type->folder,
				       id);

		if (!access(path, F_OK)) {
			add_found(search, type, id, path);
			return;
		}
		free(path);
	}
}

static void find_arriving(struct search *search, const struct guest_type *type)
{
	char *parent = xasprintf("%s%s", search->draft->cgroups, type->parent);
	char **names = source_list(search->draft->sources, parent);

	for (char **name = names; *name; name++) {
		u32 id = pve_id(*name, type->suffix);

		if (id && !is_found(search, type, id))
			find_elsewhere(search, type, id);
	}
	source_list_free(names);
	free(parent);
}

/* Returns whether the file can be trusted to be whole. */
static bool read_config(struct sources *sources, struct guest *guest)
{
	const char *text;
	enum source_state state = source_read(sources, guest->path, &text);

	pve_config_parse(&guest->config, text);
	if (state != SOURCE_WHOLE)
		return false;
	if (guest->config.stray_line)
		complain(sources, "%s:%u: not a line of the form 'key: value'",
			 guest->path, guest->config.stray_line);
	else if (!guest->config.nr)
		complain(sources, "%s: has no settings", guest->path);
	/* A stray line is passed over, as by Proxmox, unless the name is lost too. */
	return guest->config.stray_line ? !!pve_config_name(&guest->config) :
					  guest->config.nr > 0;
}

/* @pools is NULL if they cannot be read. */
static void label_guest(struct draft *draft, const struct found_guest *found,
			const struct pve_pools *pools)
{
	char *cgroup = xasprintf("%s/%u%s", found->type->parent, found->id,
				 found->type->suffix);
	const char *last = draft_last_label(draft, cgroup);
	struct guest guest = {
		.id = found->id,
		.path = found->path,
		.pool = pools ? pve_pool_of(pools, found->id) : NULL,
		.pools_from = pools ? NULL : last,
	};
	bool whole = read_config(draft->sources, &guest);
	char *label = whole || !last ? guest_label(&guest, draft->sources) :
				       NULL;

	draft_add(draft, label ?: last, cgroup);
	free(label);
	pve_config_release(&guest.config);
	free(cgroup);
}

/*
 * user.cfg is read after the guests were listed, and before their own files. So
 * should /etc/pve come or go meanwhile, its absence is never taken for "no pools".
 */
static void label_guests(const struct search *search)
{
	char *path = xasprintf("%s/user.cfg", search->directory);
	const char *text;
	enum source_state state = source_read(search->draft->sources, path,
					      &text);
	bool known = state == SOURCE_WHOLE || state == SOURCE_ABSENT;
	struct pve_pools pools;

	pve_pools_parse(&pools, text);
	for (u32 i = 0; i < search->nr; i++)
		label_guest(search->draft, &search->found[i],
			    known ? &pools : NULL);
	pve_pools_release(&pools);
	free(path);
}

/* @directory is /etc/pve, which a host without Proxmox lacks. */
void draft_guests(struct draft *draft, const char *directory)
{
	struct search search = { .draft = draft, .directory = directory };
	struct stat info;
	char *nodes;

	if (stat(directory, &info)) {
		if (errno != ENOENT)
			complain(draft->sources,
				 "%s: %m; is pve-cluster running?", directory);
		return;
	}
	nodes = xasprintf("%s/nodes", directory);
	search.nodes = source_list(draft->sources, nodes);
	if (!find_configured(&search))
		complain(draft->sources,
			 "%s has no folder of guests; is pve-cluster running?",
			 directory);
	for (size_t i = 0; i < ARRAY_SIZE(types); i++)
		find_arriving(&search, &types[i]);
	label_guests(&search);

	while (search.nr)
		free(search.found[--search.nr].path);
	free(search.found);
	source_list_free(search.nodes);
	free(nodes);
}
