# SPDX-License-Identifier: GPL-2.0-or-later
"""Builds a released commit, and has it write the folder tests/released/COMMIT."""

import argparse
import base64
import json
import shutil

from rig import CHECKOUT, Failure, cache, process
from rig.workshop import Workshop

from . import HEADING, HERE, REGIONS, offline

KERNEL = "6.12"
GUEST_TIMEOUT_S = 900


def ask_guest(workshop, function):
    guest = workshop.boot(KERNEL, print)
    try:
        return guest.call(f"released.live.{function}", timeout=GUEST_TIMEOUT_S)
    finally:
        guest.close()


def write_files(workshop, folder):
    for name, content in ask_guest(workshop, "write_files").items():
        if name.endswith(".gz"):
            (folder / name).write_bytes(base64.b64decode(content))
        else:
            (folder / name).write_text(HEADING + content if name.endswith(".conf") else content)


def ask_srpctl(srpctl, folder):
    def ask(how, commands):
        with cache.scratch() as directory:
            offline.lay_out(folder, directory)
            with offline.hosts_alive(directory):
                return {command: how(srpctl, directory, command) for command in commands}

    return {**{topic: ask(offline.answer, commands)
               for topic, commands in offline.QUESTIONS.items()},
            "exits": ask(offline.exit_status, offline.EXITS),
            "flags": ask(offline.exit_status, offline.flag_trials(srpctl, folder))}


def check(answers):
    """Refuses fixtures that would prove too little."""
    for region in REGIONS:
        status = answers["regions"][f"status {region} --json"]["output"]
        if [host["state"] for host in status["hosts"]] != ["joined", "joined"]:
            raise Failure(f"{region} does not have two joined hosts")
        if not all(each["cgroup"] and each["histograms"] for each in status["workloads"]):
            raise Failure(f"a workload of {region} lacks its name or its histograms")
    for topic in "history", "journal":
        if not any(each["output"]["moves"] for each in answers[topic].values()):
            raise Failure(f"balance finds no move, given the {topic}")
    if refused := [trial for trial, answer in answers["flags"].items() if answer["exit status"]]:
        raise Failure(f"offline.SAMPLE_VALUES has no value for: {', '.join(refused)}")


def dump(value, depth=0):
    """JSON with a line for each of the smaller objects, such as a workload or a series."""
    line = json.dumps(value, ensure_ascii=False)
    if len(line) < 80 or depth == 5 or not isinstance(value, (dict, list)):
        return line
    if isinstance(value, dict):
        parts = [f"{json.dumps(key)}: {dump(each, depth + 1)}" for key, each in value.items()]
    else:
        parts = [dump(each, depth + 1) for each in value]
    indent = "\n" + " " * depth
    return f"{line[0]}{indent} {f',{indent} '.join(parts)}{indent}{line[-1]}"


def main():
    parser = argparse.ArgumentParser(prog="tests/released/add", description=__doc__)
    parser.add_argument("commit", metavar="COMMIT", help="a hash or a tag, which names the folder")
    commit = parser.parse_args().commit
    if "/" in commit or commit.startswith((".", "_")):
        parser.error(f"{commit} cannot name a folder")
    if (HERE / commit).exists():
        raise Failure(f"tests/released/{commit} exists, and a release's fixtures never change")

    with cache.scratch() as directory:
        folder = directory / "fixtures"
        folder.mkdir()
        workshop = Workshop(directory)
        cache.progress(f"building the module and srpctl of {commit}")
        module, srpctl = workshop.module_and_srpctl(KERNEL, commit)
        workshop.order(KERNEL, needs=())
        workshop.include(KERNEL, module, srpctl)
        workshop.pack()

        cache.progress("running two clusters in a guest")
        write_files(workshop, folder)
        answers = ask_srpctl(srpctl, folder)
        check(answers)
        (folder / "answers.json").write_text(dump(answers) + "\n")
        cache.progress("listing the interface in a guest")
        facts = ask_guest(workshop, "interface")
        (folder / "interface.txt").write_text(HEADING + "".join(f"{fact}\n" for fact in facts))
        shutil.copytree(folder, HERE / commit)
    print(f"Commit {(HERE / commit).relative_to(CHECKOUT)}, and the tests will check it.")


if __name__ == "__main__":
    process.supervise(main)
