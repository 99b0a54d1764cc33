// SPDX-License-Identifier: GPL-2.0-or-later
#include <strings.h>

#include "sys/pve.h"
#include "util/alloc.h"

#define BLANKS " \t"
#define MAX_ID_DIGITS 9

/* The guest's ID in a text such as "101.conf", or 0 if it is not ID and @suffix. */
u32 pve_id(const char *text, const char *suffix)
{
	size_t digits = strspn(text, "0123456789");

	if (*text == '0' || digits > MAX_ID_DIGITS ||
	    strcasecmp(text + digits, suffix) != 0)
		return 0;
	return strtoul(text, NULL, 10);
}

/* Cuts the next tag or ID off a list, or returns NULL at its end. */
char *pve_next_item(char **list)
{
	char *item;

	do
		item = strsep(list, ",;" BLANKS);
	while (item && !*item);
	return item;
}

static char *trim(char *text)
{
	size_t len = strlen(text);

	while (len && strchr(BLANKS, text[len - 1]))
		text[--len] = '\0';
	return text + strspn(text, BLANKS);
}

/* A container's raw LXC settings may be written "key = value". */
static bool add_setting(struct pve_config *config, char *text, u32 line)
{
	char *key = strsep(&text, strncmp(text, "lxc.", 4) ? ":" : ":=");

	key = trim(key);
	if (!text || !*key || strpbrk(key, BLANKS))
		return false;
	for (char *at = key; *at; at++)
		*at = (char)tolower((u8)*at);
	config->settings = xgrow(config->settings, config->nr,
				 sizeof(*config->settings));
	config->settings[config->nr++] = (struct pve_setting){ key, trim(text),
							       line };
	return true;
}

/* Like Proxmox, reads on past a line that it does not understand. */
void pve_config_parse(struct pve_config *config, const char *text)
{
	char *rest = must(strdup(text));

	*config = (struct pve_config){ .words = rest };
	for (u32 number = 1; rest; number++) {
		char *line = trim(strsep(&rest, "\n"));

		if (*line == '[')
			break;
		if (*line && *line != '#' &&
		    !add_setting(config, line, number) && !config->stray_line)
			config->stray_line = number;
	}
}

void pve_config_release(struct pve_config *config)
{
	free(config->settings);
	free(config->words);
}

/* Of a key that is given twice, the last counts. NULL if absent or empty. */
const char *pve_config_get(const struct pve_config *config, const char *key)
{
	for (u32 i = config->nr; i--;) {
		const struct pve_setting *setting = &config->settings[i];

		if (!strcmp(setting->key, key))
			return *setting->value ? setting->value : NULL;
	}
	return NULL;
}

/* A VM's name or a container's host name, or NULL. */
const char *pve_config_name(const struct pve_config *config)
{
	return pve_config_get(config, "name") ?:
		       pve_config_get(config, "hostname");
}

/* "pool:NAME:COMMENT:IDS:STORAGES:" */
static void add_pool(struct pve_pools *pools, char *line)
{
	char *fields[4], *item;

	for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
		if (!line)
			return;
		fields[i] = trim(strsep(&line, ":"));
	}
	if (strcasecmp(fields[0], "pool") != 0 || !*fields[1])
		return;
	while ((item = pve_next_item(&fields[3]))) {
		struct pve_member member = { pve_id(item, ""), fields[1] };

		if (!member.id)
			continue;
		pools->members = xgrow(pools->members, pools->nr,
				       sizeof(member));
		pools->members[pools->nr++] = member;
	}
}

void pve_pools_parse(struct pve_pools *pools, const char *text)
{
	char *rest = must(strdup(text));

	*pools = (struct pve_pools){ .words = rest };
	while (rest)
		add_pool(pools, strsep(&rest, "\n"));
}

void pve_pools_release(struct pve_pools *pools)
{
	free(pools->members);
	free(pools->words);
}

/* A guest is in one pool, the first that lists it; or in none: NULL. */
const char *pve_pool_of(const struct pve_pools *pools, u32 id)
{
	for (u32 i = 0; i < pools->nr; i++)
		if (pools->members[i].id == id)
			return pools->members[i].pool;
	return NULL;
}
