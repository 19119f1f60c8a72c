import pytest

from dypdl_tools.batch.discovery import find_tasks
from tests.support.commands import (
    PDDL_DOMAIN,
    PDDL_PROBLEM,
    YAML_DOMAIN,
    YAML_PROBLEM,
    write_tree,
)

#: In each layout, a problem stands with its domain.
LAYOUTS = {
    "beside": {"a/p1.pddl": "a/domain.pddl", "a/p2.pddl": "a/domain.pddl"},
    "above": {"a/instances/pfile1.pddl": "a/domain.pddl", "b/x/y/1.pddl": "b/domain.pddl"},
    "nearest": {"a/p.pddl": "a/domain.pddl", "b/p.pddl": "domain.pddl"},
    "suffix": {"p01.pddl": "p01-domain.pddl", "p02.pddl": "p02-domain.pddl"},
    "prefix": {"p1.pddl": "domain_p1.pddl", "p10.pddl": "domain_p10.pddl"},
    "longer": {"p01-port1.pddl": "p01-domain.pddl", "p02-port1.pddl": "p02-domain.pddl"},
    "short": {"prob1.pddl": "dom1.pddl", "prob2.pddl": "dom2.pddl"},
    "two folders": {f"instances/instance-{n}.pddl": f"domains/domain-{n}.pddl" for n in (1, 2)},
    "own and shared": {"p1.pddl": "domain.pddl", "p2.pddl": "domain-p2.pddl"},
    "any name": {"pfile1": "stairs.pddl"},
    "both languages": {"p.pddl": "domain.pddl", "p.yaml": "domain.yaml"},
    "yaml": {
        "a.yaml": "a.domain.yaml",
        "b.yml": "b.domain.yaml",
        "c-problem.yaml": "c-domain.yaml",
    },
}


def pairs(root, *paths, **options):
    found = find_tasks([str(root / path) for path in paths or ["."]], **options)
    assert len({entry.name for entry in found.entries}) == len(found.entries)
    paired = {
        str(entry.problem.relative_to(root)): str(entry.domain).removeprefix(f"{root}/")
        for entry in found.entries
    }
    return paired, {str(file.relative_to(root)): reason for file, reason in found.unpaired}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_usual_layouts_are_paired(tmp_path, layout):
    for problem, domain in LAYOUTS[layout].items():
        texts = (YAML_DOMAIN, YAML_PROBLEM) if ".yaml" in domain else (PDDL_DOMAIN, PDDL_PROBLEM)
        write_tree(tmp_path, dict(zip((domain, problem), texts, strict=True)))
    assert pairs(tmp_path) == (LAYOUTS[layout], {})


def test_the_declared_name_chooses_among_domains(tmp_path):
    other = PDDL_DOMAIN.replace("stairs", "ladder")
    write_tree(tmp_path, {"domain.pddl": other, "b.pddl": PDDL_DOMAIN, "five.pddl": PDDL_PROBLEM})
    paired, unpaired = pairs(tmp_path)
    assert (paired, list(unpaired)) == ({"five.pddl": "b.pddl"}, ["domain.pddl"])


def test_an_open_choice_is_left_to_the_user(tmp_path):
    write_tree(tmp_path, {"a.yaml": YAML_DOMAIN, "b.yaml": YAML_DOMAIN, "five.yaml": YAML_PROBLEM})
    assert "several domains fit" in pairs(tmp_path)[1]["five.yaml"]
    assert pairs(tmp_path, domain=str(tmp_path / "b.yaml"))[0] == {"five.yaml": "b.yaml"}
    assert pairs(tmp_path, "a.yaml", "five.yaml")[0] == {"five.yaml": "a.yaml"}


def test_a_problem_does_not_borrow_the_domain_of_another_number(tmp_path):
    write_tree(tmp_path, {"p1-domain.yaml": YAML_DOMAIN, "p2.yaml": YAML_PROBLEM})
    assert pairs(tmp_path)[0] == {}


def test_a_domain_above_the_given_folder_is_found(tmp_path):
    write_tree(tmp_path, {"domain.pddl": PDDL_DOMAIN, "instances/p.pddl": PDDL_PROBLEM})
    for path in ("instances", "instances/p.pddl"):
        assert pairs(tmp_path, path) == ({"instances/p.pddl": "domain.pddl"}, {})


def test_broken_problems_are_tasks_and_strays_are_listed(tmp_path):
    files = {"a/domain.pddl": PDDL_DOMAIN, "a/broken.pddl": b"\0\0\0", "a/README.md": PDDL_DOMAIN}
    files |= {"b/alone.pddl": PDDL_PROBLEM, "b/cabs.yaml": "solver: caasdy\n", ".git/x.pddl": ""}
    write_tree(tmp_path, files)
    (tmp_path / "a" / "loop").symlink_to(tmp_path)
    paired, unpaired = pairs(tmp_path)
    assert paired == {"a/broken.pddl": "a/domain.pddl"}
    assert list(unpaired) == ["b/alone.pddl", "b/cabs.yaml"]


def test_nothing_that_may_be_a_task_is_passed_over_in_silence(tmp_path):
    files = {"domain.pddl": PDDL_DOMAIN, "licence-plates.pddl": PDDL_PROBLEM, "p.pddl.gz": b"\0"}
    write_tree(tmp_path, files)
    (tmp_path / "gone.pddl").symlink_to("nowhere")
    paired, unpaired = pairs(tmp_path)
    assert paired == {"licence-plates.pddl": "domain.pddl"}
    assert "unpack" in unpaired["p.pddl.gz"] and "cannot be read" in unpaired["gone.pddl"]


def test_a_linked_folder_counts_again_only_with_another_domain(tmp_path):
    files = {"b/domain.pddl": PDDL_DOMAIN, "b/set/p.pddl": PDDL_PROBLEM}
    write_tree(tmp_path, files | {"c/domain.pddl": PDDL_DOMAIN})
    (tmp_path / "a").symlink_to("b")
    (tmp_path / "c" / "set").symlink_to("../b/set")
    assert pairs(tmp_path) == ({f"{x}/set/p.pddl": f"{x}/domain.pddl" for x in "bc"}, {})


def test_instances_belong_to_the_domain_that_names_their_folder(tmp_path):
    two = "2\n" + "2 1 0\n3 4\n1 1\n1\n" * 2
    write_tree(tmp_path, {"mdkp/set/both.txt": two, "tsptw/n.001": "", "tsptw/n.002": ""})
    found = find_tasks([str(tmp_path)])
    assert [(entry.name, entry.domain, entry.index) for entry in found.entries] == [
        ("mdkp/set/both/1", "mdkp", 1),
        ("mdkp/set/both/2", "mdkp", 2),
        ("tsptw/n.001", "tsptw", None),
        ("tsptw/n.002", "tsptw", None),
    ]


def test_the_whole_competition_is_found(corpus):
    found = find_tasks([str(corpus / "pddl" / "ipc2023-numeric")])
    assert len(found.entries) == 400
    assert all(entry.group == entry.name.split("/")[0] for entry in found.entries)
