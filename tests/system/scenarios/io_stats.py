# SPDX-License-Identifier: GPL-2.0-or-later
"""What status says of each workload's IO, beside what fio was told to do."""

from guest import Array, expect, form_cluster, scenario, sleep


def percent(workload, histogram, low, high):
    return sum(bucket["percent"] for bucket in workload["histograms"][histogram]
               if low <= (bucket["up_to"] or high) <= high)


@scenario()
def a_peer_sees_what_each_workload_does():
    array = Array(service_ms=12, parallel=64)
    first, second = array.hosts(2)
    # The search for the knee would hold IO back at times, and so change the figures.
    form_cluster([first, second], "lun period=500ms latency=30ms\ncgroup /*")
    first.set("nomerges", 2)
    first.start("/random", iodepth=16, rw="randrw", rwmixread=70, size="1g")
    first.start("/sequential", rw="read", bs="64k", iodepth=1)
    first.start("/two-streams", rw="read", iodepth=1)
    first.start("/two-streams", rw="read", iodepth=1, offset="2g")
    sleep(1)
    first.start("/late", iodepth=1)     # a new name is written with everyone's histograms
    sleep(0.6)

    random, sequential, streams = (
        next(each for each in second.status()["workloads"] if each["cgroup"] == name)
        for name in ("/random", "/sequential", "/two-streams"))
    expect.figure("reads", random["read_ratio"], expect.about(0.7, 0.15))
    expect.at_least("random", random["random_ratio"], 0.9)
    expect.at_least("4 KiB", percent(random, "size_bytes", 4096, 4096), 100)
    expect.at_least("9 to 16 outstanding", percent(random, "outstanding", 16, 16), 75)
    expect.at_least("8 to 16 ms", percent(random, "device_us", 16384, 16384), 99)
    expect.figure("bytes read", sequential["read_bytes_sec"], expect.share(65536 / 0.012))
    expect.at_least("64 KiB", percent(sequential, "size_bytes", 65536, 65536), 100)
    for workload in sequential, streams:
        expect.at_most("random", workload["random_ratio"], 0.01)
        expect.at_least("no seek", percent(workload, "seek_bytes", 0, 512), 99)
