import pytest

from dypdl_tools import InputError, load
from dypdl_tools.instances import DOMAINS
from dypdl_tools.tasks import as_task
from tests.support.commands import (
    PDDL_DOMAIN,
    PDDL_PROBLEM,
    YAML_DOMAIN,
    YAML_PROBLEM,
    write_tree,
)


@pytest.mark.parametrize("texts", [(PDDL_DOMAIN, PDDL_PROBLEM), (YAML_DOMAIN, YAML_PROBLEM)])
def test_content_decides_and_not_suffix_or_order(tmp_path, texts):
    domain, problem = write_tree(tmp_path, {"problem.yaml": texts[0], "domain.pddl": texts[1]})
    assert load(problem, domain) == load(str(domain), str(problem))


def test_a_bundled_name_may_stand_last_and_in_capitals():
    assert load(DOMAINS["bin-packing"].example, "Bin_Packing").domain == "bin-packing"


def test_a_file_wins_over_the_bundled_domain_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_tree(tmp_path, {"tsptw": YAML_DOMAIN, "five": YAML_PROBLEM})
    assert load("tsptw", "five").target == (0,)


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        (PDDL_DOMAIN, YAML_PROBLEM, "one language"),
        (PDDL_DOMAIN, PDDL_DOMAIN, "both files are domains"),
        (YAML_PROBLEM, YAML_PROBLEM, "both files are problems"),
        (YAML_DOMAIN, "# nothing\n", "the file is empty"),
        (YAML_DOMAIN, "3\n1 2 3\n", "neither PDDL nor YAML-DyPDL"),
        (PDDL_DOMAIN, b"\x1f\x8b\x08\x00\x00", "it is compressed"),
        (PDDL_DOMAIN, b"\x7fELF\x00", "not a text file"),
    ],
)
def test_files_that_make_no_task_are_refused_with_the_cause(tmp_path, first, second, words):
    with pytest.raises(InputError, match=words):
        load(*write_tree(tmp_path, {"a": first, "b": second}))


def test_an_index_applies_only_to_instances(tmp_path):
    with pytest.raises(InputError, match="`index` applies only"):
        load(*write_tree(tmp_path, {"a": YAML_DOMAIN, "b": YAML_PROBLEM}), index=1)


def test_a_path_is_no_task():
    with pytest.raises(InputError, match="expected a task, not str"):
        as_task("domain.pddl")
