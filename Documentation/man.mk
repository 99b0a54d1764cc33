# SPDX-License-Identifier: GPL-2.0-or-later
# make man: writes the man pages from srpctl.md and policy.md, with Debian 12's pandoc.
#
# The pages are committed, and no other target depends on this one, so that
# building and installing need no pandoc.

MAN_OUTPUT ?= Documentation/man
# Fixed, so that the same Markdown always gives the same page.
MAN_DATE := 2026-12-24

# The Markdown page, and the man page's name, section and one-line summary.
man_page = pandoc --from gfm --to man --wrap preserve \
	--lua-filter Documentation/man/filter.lua --template Documentation/man/template.man \
	-V source=$1 -V name=$2 -V section=$3 -V summary='$4' -V date=$(MAN_DATE) \
	--output $(MAN_OUTPUT)/$2.$3 Documentation/$1

.PHONY: man
man:
	$(call man_page,srpctl.md,srpctl,8,manage storage resource pools on a shared LUN)
	$(call man_page,policy.md,srp-policy,5,pools and cgroup rules for the srp IO scheduler)
