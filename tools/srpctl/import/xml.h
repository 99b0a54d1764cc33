/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Parses an XML file, and nothing that it refers to. */
#ifndef SRPCTL_XML_H
#define SRPCTL_XML_H

#include <libxml/tree.h>

#include "import/origin.h"

#define for_each_element(child, parent)                   \
	for (child = xmlFirstElementChild(parent); child; \
	     child = xmlNextElementSibling(child))

/* As fail_at(), with the element's file and line. */
#define fail_of(element, ...) fail_from(xml_origin(element), __VA_ARGS__)

static inline struct origin xml_origin(const xmlNode *element)
{
	return (struct origin){ element->doc->_private,
				(u32)xmlGetLineNo(element) };
}

static inline const char *xml_name(const xmlNode *element)
{
	return (const char *)element->name;
}

xmlDocPtr xml_parse(const char *path, const char *text);
xmlNode *xml_first_root(const xmlDoc *document);
bool xml_is(const xmlNode *element, const char *name);

/* These take NULL, and give it for what is not there. Free the strings. */
xmlNode *xml_child(xmlNode *parent, const char *name);
char *xml_text(const xmlNode *element);
char *xml_attribute(const xmlNode *element, const char *name);

bool xml_has(const xmlNode *element, const char *attribute, const char *value);
int xml_number(const xmlNode *element, u64 *number);

#endif
