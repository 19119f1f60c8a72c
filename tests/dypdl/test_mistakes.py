"""Each mistake is reported at its place, which `§` marks, and with its cause."""

import pytest

from dypdl_tools.errors import DypdlWarning, InputError, UnsupportedError
from tests.support.yaml_models import DOMAIN, PROBLEM, edited, evaluate, marked, place, read_texts

FUNCTION = "state_functions:\n  - {{name: {}, type: integer, expression: {}}}\ndual_bounds:"
RULE = "transition_dominance:\n  - dominating: {}\n    dominated: {}\ndual_bounds:"
SIDE = "{name: visit, parameters: [{name: a, object: place}]}"

IN_DOMAIN = [
    ("preconditions:", "§precondition:", "did you mean `preconditions`?"),
    ("effect:", "§effects:", "did you mean `effect`?"),
    ("dual_bounds:", "§dual_bound:", "did you mean `dual_bounds`?"),
    ("constraints:", "§Constraints:", "did you mean `constraints`?"),
    ("preference: less", "§prefrence: less", "did you mean `preference`?"),
    ("objects:", "§objective: max\nobjects:", "did you mean `reduce`?"),
    ("objects:", "§direction: max\nobjects:", "did you mean `reduce`?"),
    ("preference: less", "§pref: less", "did you mean `preference`?"),
    ("      time: (+ time", "    §time: (+ time", "check the indentation"),
    ("dual_bounds:", "§default: 3\ndual_bounds:", "check the indentation"),
    ("- conditions:\n      - (is_empty todo)", "- §conditions:", "lists no conditions"),
    ("(way here 0)", "(+ 1 |todo §here|)", "expected `|` after the set"),
    ("default: 9", "§defualt: 9", "did you mean `default`?"),
    ("preference: less", "preference: §les", "did you mean `less`?"),
    ("type: element", "type: §elemnt", "did you mean `element`?"),
    ("object: place", "object: §plase", "did you mean `place`?"),
    ("(remove to todo)", "(remove to §tood)", "did you mean `todo`?"),
    ("(remove to todo)", "(§remov to todo)", "did you mean `remove`?"),
    ("(way here 0)", "(§wya here 0)", "did you mean `way`?"),
    ("(way here 0)", '"(way §her 0)"', "did you mean `here`?"),
    ("(way here 0)", ">\n      (way\n        §her 0)", "did you mean `here`?"),
    ("here: to", "§her: to", "did you mean `here`?"),
    ("here: to", "here: to\n      §here: 0", "stands twice"),
    ("dual_bounds:", "dual_bounds: [1]\n§dual_bounds:", "stands twice"),
    ("constraints:", "  - {name: §time, type: bool}\nconstraints:", "already used"),
    ("    cost: (+ cost", "      §cost: (+ cost", "check the indentation"),
    ("    cost: (+ cost", "§cost: (+ cost", "check the indentation"),
    ("(way here 0)", "§(way here)", "takes 2 arguments"),
    ("(way here 0)", "§(- 1 2 3)", "nest them"),
    ("(way here 0)", "§(- time)", "write (- 0 x)"),
    ("(way here 0)", "§way", "needs its indices"),
    ("(way here 0)", "(+ 1 §here)", "`here` is an element"),
    ("(way here 0)", "(+ 1 §0.5)", "round it"),
    ("(way here 0)", "(way §time 0)", "expected an element, but `time` is an integer"),
    ("(way here 0)", "(way §-1 0)", "negative"),
    ("(way here 0)", "§cost", "only in the cost of a transition"),
    ("(way here 0)", "§9223372036854775808", "64 bits"),
    ("(way here 0)", "(sum §time todo)", "needs a table"),
    ("(is_empty todo)", "§(+ time 1)", "expected a condition"),
    ("(is_empty todo)", "(is_empty §here)", "expected a set"),
    ("(is_empty todo)", "(= todo §(place 4))", "4 is out of range"),
    ("(is_empty todo)", "'§(= todo {0 : 5})'", "a set over 5 objects"),
    ("(is_empty todo)", "'(is_empty §(union {: 0} todo))'", "one over 0 belongs"),
    ("(is_empty todo)", "§(= todo {0 : 4})", "in quotes"),
    ("(+ time (way here to))", "§(+ time (way here to)", "`(` is never closed"),
    ("(+ time (way here to))", "(+ time (way here to))§)", "closes nothing"),
    ("(way here 0)", "(+ 1 §|todo)", "`|` is never closed"),
    ("(way here 0)", "'§|todo'", "`|` is never closed"),
    ("args: [place, place]", "args: §[place, place", "`[` is never closed"),
    ("(way here 0)", '§"(way here 0)', "quote is never closed"),
    ("(way here 0)", "§*nowhere", "no anchor"),
    ("(way here 0)", "§!!python/name:os.system x", "tag"),
    ("(way here 0)", "(way here§\x07 0)", "control character U+0007"),
    ("- conditions:\n      - (is_empty todo)\n    cost: (way here 0)", "- §(= here 0)", "a list"),
    ("        object: todo\n    pre", "        object: §time\n    pre", "or a set variable"),
    ("    preconditions:", "    forced: §yes\n    preconditions:", "`true` or `false`"),
    ("dual_bounds:", FUNCTION.format("§f", "(+ f 1)"), "uses itself"),
    ("dual_bounds:", RULE.format("{name: §vist}", SIDE), "did you mean `visit`?"),
    ("dual_bounds:", RULE.format("§{name: 'visit to:4'}", SIDE), "do not match"),
    ("dual_bounds:", RULE.format(SIDE, "§" + SIDE), "share a parameter name"),
    ("dual_bounds:", "---\n§dual_bounds:", "second YAML document"),
]
IN_PROBLEM = [
    ("table_values:", "§table_value:", "did you mean `table_values`?"),
    ("  closing:", "  §closeing:", "did you mean `closing`?"),
    ("  time: 0", "  §tiem: 0", "did you mean `time`?"),
    ("  todo: [1, 2, 3]\n  here: 0\n", "  §todo: [1, 2, 3]\n", "lacks the state variable `here`"),
    ("[2, 3]: 4", "[2, §4]: 4", "4 is out of range for the table `way`"),
    ("[2, 3]: 4", "[§-1, 3]: 4", "not negative"),
    ("[2, 3]: 4", "§[2]: 4", "has 2 indices"),
    ("[2, 3]: 4", "§[0, 1]: 4", "first stands on line 10"),
    ("[2, 3]: 4", "§[00, 1]: 4", "first stands on line 10"),
    ("[2, 3]: 4", "[2, 3]: §4.5", "expected an integer"),
    ("[2, 3]: 4", "[2, 3]: §4,5", "expected an integer"),
    ("[2, 3]: 4", "[2, 3]: §1_000", "expected an integer"),
    ("[2, 3]: 4", "[2, 3]:§", "found nothing"),
    ("{1: 5, 2: 20, 3: 20}", "§5", "as a map"),
    ("{1: 5, 2: 20, 3: 20}", "§[0, 5, 20]", "needs 4 items, but has 3"),
    ("{1: 5, 2: 20, 3: 20}", "[0, 5, §[20], 20]", "expected an integer"),
    ("{1: 5,", "{§1:5,", "a space after `:`"),
    ("{1: 5, 2: 20, 3: 20}", "§{1: 5, 2: 20, 3: 20", "`{` is never closed"),
    ("[1, 2, 3]", "§[1, 2, 3", "`[` is never closed"),
    ("[1, 2, 3]", "[1, 2, §4]", "count from 0 to 3"),
    ("[1, 2, 3]", "§3", "a set as a list"),
    ("    [3, 0]: 5\n  closing:", "    [3, 0]: 5\n  §3: 7\n  closing:", "check the indentation"),
    ("  closing:", "  §reduce: max\n  closing:", "check the indentation"),
    ("place: 4", "place: §four", "a whole number"),
    ("target:", "§tables: []\ntarget:", "belongs in the domain file"),
]


def refusal(*texts):
    with pytest.raises(InputError) as caught:
        read_texts(*texts)
    return caught.value


@pytest.mark.parametrize(("old", "new", "cause"), IN_DOMAIN)
def test_a_mistake_in_the_domain_is_reported_once(old, new, cause):
    domain, expected = marked(edited(DOMAIN, old, new), "domain.yaml")
    error = refusal(domain, PROBLEM)
    assert cause in str(error)
    assert [place(each) for each in (error, *error.others)] == [expected]


@pytest.mark.parametrize(("old", "new", "cause"), IN_PROBLEM)
def test_a_mistake_in_the_problem_is_reported_once(old, new, cause):
    problem, expected = marked(edited(PROBLEM, old, new), "problem.yaml")
    error = refusal(DOMAIN, problem)
    assert cause in str(error)
    assert [place(each) for each in (error, *error.others)] == [expected]


def test_columns_count_characters_after_accents():
    domain = edited(DOMAIN, "[place, place]", "[place, §plase]")
    domain, expected = marked("# Tournée 🚚\n" + domain, "domain.yaml")
    assert place(refusal(domain, PROBLEM)) == expected


def test_several_faults_are_reported_in_one_run():
    domain = edited(DOMAIN, "preconditions:", "precondition:")
    domain = edited(edited(domain, "here: to", "here: time"), "(way here 0)", "(way here)")
    error = refusal(domain, edited(PROBLEM, "[2, 3]: 4", "[2, 9]: 4"))
    assert {(each.file, each.line) for each in (error, *error.others)} == {
        *(("domain.yaml", line) for line in (30, 36, 40)),
        ("problem.yaml", 14),
    }


def test_syntax_errors_of_both_files_are_reported_together():
    error = refusal(edited(DOMAIN, "[place]", "[place"), edited(PROBLEM, "20}", "20"))
    assert [each.file for each in (error, *error.others)] == ["domain.yaml", "problem.yaml"]


def test_a_problem_for_another_domain_gets_one_message():
    problem = "object_numbers: {item: 2}\ntarget: {room: 5, next: 0}\ntable_values: {worth: {}}\n"
    error = refusal(DOMAIN, problem)
    assert "is for another domain" in error.message
    assert (error.file, error.others) == ("problem.yaml", ())


def test_several_misspelt_names_do_not_make_another_domain():
    problem = PROBLEM.replace("todo", "to_do").replace("time", "Time").replace("way", "ways")
    error = refusal(DOMAIN, problem)
    hints = [each.hint for each in (error, *error.others)]
    assert hints == [f"did you mean `{name}`?" for name in ("todo", "time", "way")]


def test_a_problem_that_only_names_another_domain_gets_a_warning():
    with pytest.warns(DypdlWarning, match="names the domain `tsptw`"):
        read_texts(DOMAIN, edited(PROBLEM, "errands", "tsptw"))


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        ((DOMAIN, DOMAIN), "the problem is missing"),
        ((PROBLEM, PROBLEM), "its domain is missing"),
        ((DOMAIN, "# nothing\n"), "the file is empty"),
        ((DOMAIN, "1 2 3\n"), "as a map"),
        ((DOMAIN.split("transitions:")[0], PROBLEM), "neither file has the key `transitions`"),
        ((DOMAIN + "reduce: min\n", PROBLEM + "reduce: max\n"), "the problem says `max`"),
    ],
)
def test_files_that_make_no_model_are_refused(texts, cause):
    assert cause in refusal(*texts).message


@pytest.mark.parametrize("key", ["author", "comment", "description", "note", "source", "version"])
@pytest.mark.parametrize("before", ["dual_bounds", "    effect", "    default", "    preference"])
def test_an_unknown_key_is_a_warning_at_its_place(key, before):
    line = f"{before.removesuffix(before.strip())}§{key}: mine\n"
    domain, expected = marked(edited(DOMAIN, before, line + before), "domain.yaml")
    with pytest.warns(DypdlWarning, match=f"`{key}`") as caught:
        assert read_texts(domain, PROBLEM) == read_texts(DOMAIN, PROBLEM)
    assert [place(each.message) for each in caught] == [expected]


@pytest.mark.parametrize(
    ("old", "new"), [("type: set", "type: vector"), ("objects:", "reduce: sum\nobjects:")]
)
def test_what_is_not_supported_is_refused_by_name(old, new):
    with pytest.raises(UnsupportedError, match=new.split()[1]):
        read_texts(edited(DOMAIN, old, new), PROBLEM)


@pytest.mark.parametrize(
    "text",
    [
        "(minimum_spanning_tree (item 0 1) ((0 1 2) (0 4 1)))",
        "(fractional_knapsack todo 9 ((0 2 1) (4 1 1)))",
    ],
)
def test_a_listed_object_that_no_set_can_hold_is_ignored_with_a_warning(text):
    with pytest.warns(DypdlWarning, match="4 is out of range"):
        assert evaluate("continuous", text) == 2


@pytest.mark.parametrize("edge", ["((0) (1))", "((0))", "(0 1)", "7"])
def test_an_edge_that_lacks_parts_is_named_where_its_type_is_sought(edge):
    with pytest.raises(InputError, match=r"expected \(node node weight\)"):
        evaluate("bool", f"(< (minimum_spanning_tree todo ({edge})) 3)")
