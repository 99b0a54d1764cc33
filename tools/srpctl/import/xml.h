/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Reads an XML file, and nothing that it refers to. */
#ifndef SRPCTL_XML_H
#define SRPCTL_XML_H

#include <libxml/tree.h>

#include "util/message.h"

#define for_each_element(child, parent)                   \
	for (child = xmlFirstElementChild(parent); child; \
	     child = xmlNextElementSibling(child))

/* As say_at() and fail_at(), with the element's file and line. */
#define say_of(element, ...)                                         \
	say_at((element)->doc->_private, (u32)xmlGetLineNo(element), \
	       __VA_ARGS__)
#define fail_of(element, ...) (say_of(element, __VA_ARGS__), -1)

static inline const char *xml_name(const xmlNode *element)
{
	return (const char *)element->name;
}

xmlDocPtr xml_read(const char *path);
xmlNode *xml_first_root(const xmlDoc *document);
bool xml_is(const xmlNode *element, const char *name);

/* These take NULL, and give it for what is not there. Free the strings. */
xmlNode *xml_child(xmlNode *parent, const char *name);
char *xml_text(const xmlNode *element);
char *xml_attribute(const xmlNode *element, const char *name);

int xml_number(const xmlNode *element, u64 *number);

#endif
