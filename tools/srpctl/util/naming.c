// SPDX-License-Identifier: GPL-2.0-or-later
#include <fnmatch.h>

#include "util/alloc.h"
#include "util/json_out.h"
#include "util/naming.h"

/* The kind that @text starts with, if a name follows; or else SRP_CGROUP. */
enum srp_kind label_kind(const char *text)
{
	for (enum srp_kind kind = SRP_VM; kind < SRP_NR_KINDS; kind++) {
		size_t len = strlen(srp_kind_names[kind]);

		if (!strncmp(text, srp_kind_names[kind], len) &&
		    text[len] == ' ' && strcspn(text + len + 1, " "))
			return kind;
	}
	return SRP_CGROUP;
}

/* Returns the word after the one at *@at, to be freed, or NULL; and moves to it. */
static char *next_name(const char **at)
{
	*at += strcspn(*at, " ");
	*at += strspn(*at, " ");
	return **at ? must(strndup(*at, strcspn(*at, " "))) : NULL;
}

/* Only the second name can be one. Many share a tag, which has a colon. */
static char *id_after(const char *at, const char *name)
{
	char *id = next_name(&at);

	if (id && !strchr(id, ':'))
		return id;
	free(id);
	return must(strdup(name));
}

static const char *choose_label(const char *cgroup, const char *label,
				struct srp_machine *machine)
{
	if (*cgroup != '/')
		return label && label_kind(label) == label_kind(cgroup) ?
			       label :
			       cgroup;
	if (label && BIT(label_kind(label)) & (BIT(SRP_VM) | BIT(SRP_POD)))
		return label;
	return srp_machine_label(machine, cgroup, strlen(cgroup)) ?
		       machine->text :
		       cgroup;
}

/*
 * Both texts may be NULL, or hold anything. Without a sound @label, as from a host
 * of an older release, a libvirt VM is still known by its cgroup.
 */
void naming_init(struct naming *naming, const char *cgroup, const char *label)
{
	struct srp_machine machine;

	*naming = (struct naming){ .kind = SRP_CGROUP };
	if (!cgroup)
		return;
	label = choose_label(cgroup, label, &machine);
	naming->kind = label_kind(label);
	naming->cgroup = must(strdup(cgroup));
	if (naming->kind == SRP_CGROUP) {
		naming->title = must(strdup(cgroup));
		naming->name = must(strdup(cgroup));
		naming->id = must(strdup(cgroup));
		return;
	}
	naming->label = must(strdup(label));
	naming->title = must(strndup(label, srp_title_len(label)));
	naming->name = next_name(&label);
	naming->id = id_after(label, naming->name);
}

void naming_release(struct naming *naming)
{
	free(naming->cgroup);
	free(naming->label);
	free(naming->title);
	free(naming->name);
	free(naming->id);
}

static int by_kind_and_name(const struct naming *a, const struct naming *b)
{
	if (a->kind != b->kind)
		return a->kind < b->kind ? -1 : 1;
	return strcmp(a->name, b->name);
}

static int namesakes_by_id(const void *left, const void *right)
{
	const struct naming *a = *(struct naming *const *)left;
	const struct naming *b = *(struct naming *const *)right;

	return by_kind_and_name(a, b) ?: strcmp(a->id, b->id);
}

static void add_id_to_title(struct naming *naming)
{
	char *title = naming->title;

	if (!strcmp(naming->id, naming->name))
		return;
	naming->title = xasprintf("%s (%s)", title, naming->id);
	free(title);
}

/* Where two share a name, their titles gain their IDs. They lie @stride bytes apart. */
void namings_tell_apart(struct naming *first, size_t count, size_t stride)
{
	struct naming **sorted = xcalloc(count, sizeof(struct naming *));
	size_t nr = 0;

	for (size_t i = 0; i < count; i++) {
		sorted[nr] = (struct naming *)((char *)first + i * stride);
		nr += sorted[nr]->label != NULL;
	}
	qsort(sorted, nr, sizeof(struct naming *), namesakes_by_id);
	for (size_t start = 0, end; start < nr; start = end) {
		for (end = start + 1; end < nr; end++) {
			if (by_kind_and_name(sorted[start], sorted[end]))
				break;
		}
		if (!strcmp(sorted[start]->id, sorted[end - 1]->id))
			continue;
		for (size_t i = start; i < end; i++)
			add_id_to_title(sorted[i]);
	}
	free(sorted);
}

/* A libvirt VM or a pod has a new cgroup at each start, and is still the same. */
bool naming_is_same(const struct naming *a, const struct naming *b)
{
	return !strcmp(a->cgroup, b->cgroup) ||
	       (a->kind == b->kind && !strcmp(a->id, b->id));
}

static enum likeness likeness(const char *name, const char *word)
{
	if (!strcmp(name, word))
		return SAME;
	return strcasestr(name, word) || !fnmatch(word, name,
						  FNM_NOESCAPE | FNM_CASEFOLD) ?
		       ALIKE :
		       UNLIKE;
}

/* A VM's or a pod's cgroup is full of chance words, so it counts only for a path. */
enum likeness naming_likeness(const struct naming *naming, const char *word)
{
	const char *at = naming->label ?: "";
	enum likeness best;
	char *name;

	if (!naming->cgroup || !*naming->cgroup)
		return UNLIKE;
	best = likeness(naming->title, word);
	if (*word == '/')
		best = max(best, likeness(naming->cgroup, word));
	while ((name = next_name(&at))) {
		best = max(best, likeness(name, word));
		free(name);
	}
	return best;
}

/* Scripts rely on these fields. */
void put_naming(struct json_object *object, const struct naming *naming)
{
	bool named = naming->cgroup && *naming->cgroup;
	const char *at = naming->label ? strchr(naming->label, ' ') + 1 : "";
	struct json_object *aliases;
	char *alias;

	put_text(object, "cgroup", named ? naming->cgroup : NULL);
	put_text(object, "kind", named ? srp_kind_names[naming->kind] : NULL);
	put_text(object, "name", named ? naming->name : NULL);
	aliases = put_array(object, "aliases");
	while ((alias = next_name(&at))) {
		append_text(aliases, alias);
		free(alias);
	}
}

/* The label lies in @machine. One that came from a scope matches as that does. */
static struct srp_label *label_of(const struct naming *naming,
				  struct srp_machine *machine)
{
	size_t len = strlen(naming->cgroup);

	if (!srp_machine_label(machine, naming->cgroup, len) ||
	    strcmp(machine->text, naming->label) != 0)
		machine->label = (struct srp_label){ .kind = naming->kind,
						     .text = naming->label,
						     .key = naming->cgroup,
						     .key_len = len };
	return &machine->label;
}

/* The vm, pod or volume rule that matches it, or NULL. */
const struct srp_entry *naming_label_rule(const struct naming *naming,
					  const struct srp_policy *policy)
{
	struct srp_machine machine;

	if (!naming->label)
		return NULL;
	return srp_policy_match_label(policy, label_of(naming, &machine));
}

/*
 * The rule that its IO would fall under, never NULL. *@its_own is whether that
 * makes it a workload, and not a part of an ancestor's or of the default one.
 */
const struct srp_entry *naming_owner(const struct naming *naming,
				     const struct srp_policy *policy,
				     bool *its_own)
{
	struct srp_labels labels = {};
	struct srp_machine machine;
	const struct srp_entry *rule;
	size_t len;

	if (*naming->cgroup != '/') {
		rule = naming_label_rule(naming, policy);
		*its_own = rule;
		return rule ?: srp_policy_match(policy, "/", 1);
	}
	if (naming->label)
		labels = (struct srp_labels){ .all = label_of(naming, &machine),
					      .nr = 1 };
	rule = srp_policy_owner(policy, &labels, naming->cgroup, &len);
	*its_own = !naming->cgroup[len];
	return rule;
}
