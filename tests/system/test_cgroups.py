"""Control groups as Docker, systemd and Slurm lay them out, in a made-up /proc and /sys."""

import math

import pytest

from redve_cli.system import cgroups, resources

GIB = 2**30
NO_LIMIT = 2**63 - 4096
V1 = [("/", "cpu,cpuacct", "cgroup cgroup rw,cpu,cpuacct"), ("/", "memory", "cgroup x rw,memory")]
V2 = [("/", "all groups", "cgroup2 cgroup2 rw,nsdelegate")]
LAYOUTS = {
    "v2, in a container": (
        V2,
        "0::/",
        {
            "all groups/cpu.max": "150000 100000",
            "all groups/memory.max": 3 * GIB,
            "all groups/memory.current": GIB,
        },
    ),
    "v2, limited two groups up": (
        V2,
        "0::/slurm/job:1/step",
        {
            "all groups/slurm/job:1/step/cpu.max": "max 100000",
            "all groups/slurm/job:1/step/memory.max": "max",
            "all groups/slurm/job:1/cpu.max": "400000 100000",
            "all groups/slurm/job:1/memory.max": 8 * GIB,
            "all groups/slurm/cpu.max": "75000 50000",
            "all groups/slurm/memory.high": 4 * GIB,
            "all groups/slurm/memory.current": 4 * GIB,
            "all groups/slurm/memory.stat": f"anon 5\nactive_file {GIB}\ninactive_file {GIB}",
        },
    ),
    "v1, nested, beside an empty v2": (
        V1 + V2,
        "5:cpuset:/other\n4:memory:/a/b\n3:cpu,cpuacct:/c\n0::/",
        {
            "cpu,cpuacct/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "cpu,cpuacct/c/cpu.cfs_quota_us": 150000,
            "cpu,cpuacct/c/cpu.cfs_period_us": 100000,
            "memory/a/b/memory.limit_in_bytes": NO_LIMIT,
            "memory/a/memory.limit_in_bytes": 3 * GIB,
            "memory/a/memory.usage_in_bytes": 2 * GIB,
            "memory/a/memory.stat": f"inactive_file 0\ntotal_inactive_file {GIB}",
        },
    ),
    "v1, in a container that sees only its own group": (
        [("/docker/f00", *mount[1:]) for mount in V1],
        "4:memory:/docker/f00\n3:cpu,cpuacct:/docker/f00",
        {
            "cpu,cpuacct/cpu.cfs_quota_us": 150000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "memory/memory.limit_in_bytes": NO_LIMIT,
            "memory/memory.stat": f"hierarchical_memory_limit {2 * GIB}",
        },
    ),
}


@pytest.fixture
def lay_out(tmp_path, monkeypatch):
    def lay_out(mounts, membership, files):
        lines = ["22 1 8:1 / / rw shared:1 - ext4 /dev/sda1 rw"]
        for root, name, system in mounts:
            top = (tmp_path / name).as_posix().replace(" ", r"\040")
            lines.append(f"33 22 0:30 {root} {top} rw shared:9 - {system}")
        for name, content in (
            files | {"mountinfo": "\n".join(lines), "cgroup": membership}
        ).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")

    monkeypatch.setattr(cgroups, "PROCESS", tmp_path)
    monkeypatch.setattr(resources, "_quota", cgroups.cores)
    return lay_out


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_tightest_limit_is_found(lay_out, layout):
    lay_out(*LAYOUTS[layout])
    assert (cgroups.cores(), cgroups.free_memory()) == (1.5, 2 * GIB)


def test_a_system_without_control_groups_sets_no_limit(lay_out):
    assert (cgroups.cores(), cgroups.free_memory()) == (math.inf, math.inf)


def test_the_machine_keeps_within_them(lay_out):
    lay_out(V2, "0::/", {"all groups/cpu.max": "20000 100000", "all groups/memory.max": 2**20})
    assert (resources.threads(None), resources.threads(8), resources.available_memory()) == (
        1,
        1,
        2**20,
    )
