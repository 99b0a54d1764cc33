# SPDX-License-Identifier: GPL-2.0-or-later
"""The guest's half of the test rig: all that a scenario needs."""

from . import expect
from .array import Array
from .cgroup import Cgroup
from .cleanup import defer
from .expect import limited, reserved, share
from .fio import Job
from .host import Host, form_cluster, srpctl
from .measure import measure
from .scenario import ALL, DEBUG, STOCK, scenario
from .system import KernelLog, read, run, sleep, wait_for, write

__all__ = ["ALL", "DEBUG", "STOCK", "Array", "Cgroup", "Host", "Job", "KernelLog", "defer",
           "expect", "form_cluster", "limited", "measure", "read", "reserved", "run", "scenario",
           "share", "sleep", "srpctl", "wait_for", "write"]
