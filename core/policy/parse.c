// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The policy language: Documentation/policy.md. The text may come from the
 * LUN, so nothing in it is trusted.
 */
#include "core/policy/labels.h"

struct parser {
	struct srp_policy *policy;
	struct srp_error *err;
	struct srp_listener *listener; /* or NULL */
	unsigned int flags;
	u32 line;
	char *rest; /* of the line, in text */
	char text[SRP_MAX_LINE + 1];
	char name[SRP_MAX_TITLE + 1];
};

/* A word that starts with # ends the line. */
static char *next_word(struct parser *p)
{
	char *word = p->rest + strspn(p->rest, " \t");

	if (!*word || *word == '#')
		return NULL;
	p->rest = word + strcspn(word, " \t");
	if (*p->rest)
		*p->rest++ = '\0';
	return word;
}

/* Also drops a slash at the end. */
static int check_path(struct parser *p, enum srp_kind kind, char *path)
{
	const char *what = srp_kind_names[kind];
	size_t len = strlen(path);

	if (*path != '/')
		return srp_fail(p->err, 0, "%s \"%.60s\" must start with /",
				what, path);
	if (len > SRP_MAX_PATH)
		return srp_fail(p->err, 0,
				"%s %.60s... is longer than %d bytes", what,
				path, SRP_MAX_PATH);
	if (strstr(path, "//"))
		return srp_fail(p->err, 0, "%s %s has two slashes in a row",
				what, path);
	if (len > 1 && path[len - 1] == '/')
		path[len - 1] = '\0';
	if (kind != SRP_POOL)
		return 0;
	if (strpbrk(path, "*?="))
		return srp_fail(p->err, 0,
				"pool %s: a pool's name cannot hold *, ? or =",
				path);
	if (srp_path_depth(path) > SRP_MAX_POOL_DEPTH)
		return srp_fail(p->err, 0,
				"pool %s is more than %d levels deep", path,
				SRP_MAX_POOL_DEPTH);
	return 0;
}

static int check_profile_name(struct parser *p, const char *name)
{
	size_t len = 0;

	while (isascii(name[len]) &&
	       (isalnum(name[len]) || (name[len] && strchr("-_.", name[len]))))
		len++;
	if (len && !name[len] && len <= SRP_MAX_PROFILE_NAME)
		return 0;
	return srp_fail(
		p->err, 0,
		"profile \"%.60s\": a name is 1 to %d letters, digits, dots, dashes and underscores",
		name, SRP_MAX_PROFILE_NAME);
}

/* Two keys may share a name, on different lines. SRP_NR_KEYS if none has it. */
static int find_key(const char *name, enum srp_kind kind)
{
	int found = SRP_NR_KEYS;

	for (int key = 0; key < SRP_NR_KEYS; key++) {
		if (strcmp(name, srp_keys[key].name) != 0)
			continue;
		found = key;
		if (srp_keys[key].kinds & BIT(kind))
			break;
	}
	return found;
}

/* Blames the line for an error. Returns as srp_tell(). */
static int blame(struct parser *p, int ret)
{
	if (ret)
		p->err->line = p->line;
	return srp_tell(p->listener, p->err, ret);
}

static int parse_value(struct parser *p, struct srp_entry *entry,
		       enum srp_key key, char *value)
{
	if (key == SRP_KEY_POOL)
		return check_path(p, SRP_POOL, value) ?:
			       srp_set_name(&entry->pool_name, value);
	if (key == SRP_KEY_PROFILE)
		return check_profile_name(p, value) ?:
			       srp_set_name(&entry->profile_name, value);
	return srp_setting_parse(entry, key, value, p->err);
}

/* A setting that is refused leaves the entry as it was. */
static int parse_setting(struct parser *p, struct srp_entry *entry, char *word,
			 u64 *seen)
{
	char *value = strchr(word, '=');
	int key, ret;

	if (!value)
		return srp_fail(p->err, 0, "\"%.60s\" is not key=value", word);
	*value++ = '\0';
	key = find_key(word, entry->kind);
	if (key == SRP_NR_KEYS)
		return srp_fail(p->err, 0, "unknown key \"%.60s\"", word);
	if (!(srp_keys[key].kinds & BIT(entry->kind)))
		return srp_fail(p->err, 0, "a %s line has no key \"%s\"",
				srp_kind_names[entry->kind], word);
	if (*seen & BIT_ULL(key))
		return srp_fail(p->err, 0, "\"%s\" is given twice", word);
	*seen |= BIT_ULL(key);
	ret = parse_value(p, entry, key, value);
	if (!ret)
		entry->given |= BIT_ULL(key);
	return ret;
}

static int parse_settings(struct parser *p, struct srp_entry *entry, char *word)
{
	u64 seen = 0;
	int ret = 0;

	entry->line = p->line;
	for (; word && !ret; word = next_word(p))
		ret = blame(p, parse_setting(p, entry, word, &seen));
	return ret;
}

static int parse_removal(struct parser *p, struct srp_table *table,
			 struct srp_entry *entry, enum srp_kind kind,
			 const char *name)
{
	if (!(p->flags & SRP_PARSE_REMOVE))
		return srp_fail(
			p->err, 0,
			"a file is the whole policy: leave the line out rather than remove it");
	if (next_word(p))
		return srp_fail(p->err, 0, "nothing may follow \"remove\"");
	if (!entry) {
		srp_fail(p->err, 0, "this host has no %s %s to remove",
			 srp_kind_names[kind], name);
		return -ENOENT;
	}
	if (entry == p->policy->pools.entries)
		return srp_fail(p->err, 0, "pool / cannot be removed");
	srp_table_remove(table, entry);
	return 0;
}

/* Messages show the form that was expected. */
static int check_label_pattern(struct parser *p, enum srp_kind kind,
			       const char *name)
{
	const char *what = srp_kind_names[kind], *colon = strchr(name, ':');
	const char *slash = strchr(name, '/');

	if (strlen(name) > SRP_MAX_NAME)
		return srp_fail(p->err, 0,
				"%s %.60s... is longer than %d bytes", what,
				name, SRP_MAX_NAME);
	if (strchr(name, '='))
		return srp_fail(p->err, 0,
				"a %s line needs a name before \"%.60s\"", what,
				name);
	if (kind == SRP_VM &&
	    (colon ? !colon[1] || (strncmp(name, "tag:", 4) != 0 &&
				   strncmp(name, "pool:", 5) != 0) :
		     slash != NULL))
		return srp_fail(p->err, 0,
				"vm %s: write NAME, ID, tag:TAG or pool:POOL",
				name);
	if (kind == SRP_VM)
		return 0;
	if (slash ? slash != name && slash[1] && !strchr(slash + 1, '/') :
		    kind == SRP_VOLUME)
		return 0;
	return srp_fail(p->err, 0, "%s %s: write %s", what, name,
			kind == SRP_POD ? "NAMESPACE/NAME" :
					  "VG/LV, or a LUN's alias or WWID");
}

static int check_name(struct parser *p, enum srp_kind kind, char *name)
{
	bool is_path = kind == SRP_POOL || kind == SRP_CGROUP;

	if (!name)
		return srp_fail(p->err, 0, "a %s line needs a %s",
				srp_kind_names[kind],
				is_path ? "path" : "name");
	if (is_path)
		return check_path(p, kind, name);
	if (kind != SRP_PROFILE)
		return check_label_pattern(p, kind, name);
	if (!strcmp(name, SRP_NONE))
		return srp_fail(
			p->err, 0,
			"a profile cannot be named none, which stands for no profile");
	return check_profile_name(p, name);
}

/* The name by which a table knows the entry: see struct srp_entry. */
static const char *table_name(struct parser *p, enum srp_kind kind,
			      const char *name)
{
	if (!(BIT(kind) & SRP_LABEL_KINDS))
		return name;
	snprintf(p->name, sizeof(p->name), "%s %s", srp_kind_names[kind], name);
	return p->name;
}

static int parse_named(struct parser *p, enum srp_kind kind,
		       struct srp_table *table, u32 most)
{
	char *name = next_word(p), *word;
	struct srp_entry *entry;

	if (check_name(p, kind, name))
		return -EINVAL;
	entry = srp_table_find(table, table_name(p, kind, name));
	word = next_word(p);
	if (word && !strcmp(word, "remove"))
		return parse_removal(p, table, entry, kind, name);

	if (!entry && table->nr >= most)
		return srp_fail(p->err, 0, "a policy holds at most %u %s lines",
				most, srp_kind_names[kind]);
	if (!entry)
		entry = srp_table_add(table, kind, table_name(p, kind, name));
	return entry ? parse_settings(p, entry, word) : -ENOMEM;
}

static int parse_line(struct parser *p, const char *text, size_t len)
{
	enum srp_kind kind = 0;
	char *word;

	if (len > SRP_MAX_LINE)
		return srp_fail(p->err, 0, "the line is longer than %d bytes",
				SRP_MAX_LINE);
	for (size_t i = 0; i < len; i++) {
		u8 byte = text[i];

		if ((byte < ' ' && byte != '\t') || byte == 0x7f)
			return srp_fail(
				p->err, 0,
				"the line holds control character 0x%02x",
				byte);
	}
	memcpy(p->text, text, len);
	p->text[len] = '\0';
	p->rest = p->text;

	word = next_word(p);
	if (!word)
		return 0;
	while (kind < SRP_NR_KINDS && strcmp(word, srp_kind_names[kind]) != 0)
		kind++;
	if (kind == SRP_NR_KINDS)
		return srp_fail(
			p->err, 0,
			"a line starts with lun, pool, profile, vm, pod, volume or cgroup, not \"%.60s\"",
			word);
	if (!(BIT(kind) & SRP_RULE_KINDS) &&
	    (p->flags & SRP_PARSE_RULES_ONLY)) {
		srp_fail(
			p->err, 0,
			"%s lines come from the LUN while this host is joined; use srpctl apply",
			word);
		return -EBUSY;
	}
	if (kind == SRP_LUN)
		return parse_settings(p, &p->policy->lun, next_word(p));
	if (kind == SRP_POOL)
		return parse_named(p, kind, &p->policy->pools, SRP_MAX_POOLS);
	if (kind == SRP_PROFILE)
		return parse_named(p, kind, &p->policy->profiles,
				   SRP_MAX_PROFILES);
	return parse_named(p, kind, &p->policy->rules, SRP_MAX_RULES);
}

static int parse_text(struct parser *p, const char *text, size_t len)
{
	for (size_t at = 0; at < len;) {
		const char *newline = memchr(text + at, '\n', len - at);
		size_t end = newline ? (size_t)(newline - text) : len;
		int ret;

		p->line++;
		ret = blame(p, parse_line(p, text + at, end - at));
		if (ret)
			return ret;
		at = end + 1;
		cond_resched();
	}
	if (srp_policy_print(p->policy, NULL, 0) > SRP_MAX_POLICY_BYTES)
		return srp_fail(p->err, 0, "the policy is larger than %u bytes",
				SRP_MAX_POLICY_BYTES);
	return 0;
}

static int parse(const struct srp_policy *base, const char *text, size_t len,
		 unsigned int flags, struct srp_policy **out,
		 struct srp_error *err, struct srp_listener *listener)
{
	struct parser *p = kvcalloc(1, sizeof(*p), GFP_KERNEL);
	struct srp_policy *policy = srp_policy_new(base);
	int ret = -ENOMEM;

	if (p && policy) {
		p->policy = policy;
		p->err = err;
		p->listener = listener;
		p->flags = flags;
		ret = parse_text(p, text, len);
	}
	kvfree(p);
	if (ret) {
		srp_policy_free(policy);
		return ret == -ENOMEM ? srp_no_memory(err) : ret;
	}
	*out = policy;
	return 0;
}

/* Applies the lines of @text to a copy of @base, which is not yet linked. */
int srp_policy_parse(const struct srp_policy *base, const char *text,
		     size_t len, unsigned int flags, struct srp_policy **out,
		     struct srp_error *err)
{
	return parse(base, text, len, flags, out, err, NULL);
}

/* Gives what is left of a whole policy without its bad words, not yet linked. */
int srp_policy_parse_all(const char *text, size_t len, struct srp_policy **out,
			 struct srp_error *err, struct srp_listener *listener)
{
	return parse(NULL, text, len, 0, out, err, listener);
}

/* A whole policy, ready for use. */
int srp_policy_load(const char *text, size_t len, struct srp_policy **out,
		    struct srp_error *err)
{
	struct srp_policy *policy;
	int ret = srp_policy_parse(NULL, text, len, 0, &policy, err);

	if (ret)
		return ret;
	ret = srp_policy_link(policy, err) ?: srp_policy_admit(policy, err);
	if (ret)
		srp_policy_free(policy);
	else
		*out = policy;
	return ret;
}
