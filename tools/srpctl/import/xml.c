// SPDX-License-Identifier: GPL-2.0-or-later
#include <libxml/parser.h>

#include "import/xml.h"
#include "util/alloc.h"

/* With neither XML_PARSE_NOENT nor XML_PARSE_DTDLOAD, no entity is fetched. */
#define PARSE_OPTIONS                                                \
	(XML_PARSE_NONET | XML_PARSE_NOERROR | XML_PARSE_NOWARNING | \
	 XML_PARSE_IGNORE_ENC | XML_PARSE_BIG_LINES)

/* The root that is put around several documents in one file. */
#define SEVERAL "srpctl-documents"

static xmlDoc *parse_one(const char *text)
{
	return xmlReadMemory(text, (int)strlen(text), NULL, "UTF-8",
			     PARSE_OPTIONS);
}

/* Keeps the lines' numbers. Each declaration becomes an instruction to nobody. */
static xmlDoc *parse_several(const char *text)
{
	char *wrapped = xasprintf("<" SEVERAL ">%s</" SEVERAL ">", text);
	xmlDoc *document;

	for (char *at = wrapped; (at = strstr(at, "<?xml "));)
		at[strlen("<?")] = '_';
	document = parse_one(wrapped);
	free(wrapped);
	return document;
}

static const xmlNode *stray_text(const xmlDoc *document)
{
	const xmlNode *node = xmlDocGetRootElement(document)->children;

	while (node && (node->type != XML_TEXT_NODE || xmlIsBlankNode(node)))
		node = node->next;
	return node;
}

static xmlDoc *parse(const char *path, const char *text)
{
	xmlDoc *document = parse_one(text);
	const xmlError *error = xmlGetLastError();

	if (!document && error &&
	    (error->code == XML_ERR_DOCUMENT_END ||
	     error->code == XML_ERR_RESERVED_XML_NAME)) {
		const xmlNode *stray;

		document = parse_several(text);
		stray = document ? stray_text(document) : NULL;
		if (stray) {
			say_at(path, (u32)xmlGetLineNo(stray),
			       "not XML: there is text outside the elements");
			xmlFreeDoc(document);
			return NULL;
		}
		error = xmlGetLastError();
	}
	if (!document && error && error->message)
		say_at(path, error->line, "not XML: %.*s",
		       (int)strcspn(error->message, "\n"), error->message);
	else if (!document)
		say_at(path, 0, "not XML: it is empty");
	return document;
}

/* @path is for messages, and must outlive the document. */
xmlDocPtr xml_parse(const char *path, const char *text)
{
	xmlDoc *document = parse(path, text);

	if (!document)
		return NULL;
	if (document->intSubset) {
		say_at(path, 0,
		       "has a DOCTYPE, and srpctl expands no entities");
		xmlFreeDoc(document);
		return NULL;
	}
	document->_private = (void *)path;
	return document;
}

/* A file may hold several documents. The others' roots are this one's siblings. */
xmlNode *xml_first_root(const xmlDoc *document)
{
	xmlNode *root = xmlDocGetRootElement(document);

	return xml_is(root, SEVERAL) ? xmlFirstElementChild(root) ?: root :
				       root;
}

bool xml_is(const xmlNode *element, const char *name)
{
	return !element->ns && !strcmp(xml_name(element), name);
}

xmlNode *xml_child(xmlNode *parent, const char *name)
{
	xmlNode *child;

	for_each_element(child, parent) {
		if (xml_is(child, name))
			break;
	}
	return child;
}

/* Takes over @raw. */
static char *trimmed(xmlChar *raw)
{
	const char *start = (const char *)raw;
	size_t len;
	char *text;

	if (!raw)
		return NULL;
	start += strspn(start, " \t\n");
	for (len = strlen(start); len && isspace((u8)start[len - 1]); len--)
		;
	text = must(strndup(start, len));
	xmlFree(raw);
	return text;
}

char *xml_text(const xmlNode *element)
{
	return element ? trimmed(must(xmlNodeGetContent(element))) : NULL;
}

char *xml_attribute(const xmlNode *element, const char *name)
{
	return element ? trimmed(xmlGetProp(element, BAD_CAST name)) : NULL;
}

bool xml_has(const xmlNode *element, const char *attribute, const char *value)
{
	char *text = xml_attribute(element, attribute);
	bool has = text && !strcmp(text, value);

	free(text);
	return has;
}

/* One that is not there is 0. */
int xml_number(const xmlNode *element, u64 *number)
{
	char *text = xml_text(element), *end;
	int ret = 0;

	*number = 0;
	if (!text)
		return 0;
	errno = 0;
	*number = strtoull(text, &end, 10);
	if (!isdigit((u8)*text) || *end || errno)
		ret = fail_of(element,
			      "<%s> must be a whole number, not '%.40s'",
			      xml_name(element), text);
	free(text);
	return ret;
}
