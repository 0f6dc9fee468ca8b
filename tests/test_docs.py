"""The files that repeat each other agree."""

import inspect
import re
import tomllib

import pytest

import emca
from emca.cli import _COMMANDS, _parser
from support.manual import PAGES, ROOT


def test_environment_yml_agrees_with_pyproject():
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    listed = re.findall(r"- (\S+>=\S+)", (ROOT / "environment.yml").read_text("utf-8"))
    names, markers = zip(*(own.partition(";")[::2] for own in wanted["dependencies"]), strict=True)
    too_new = min(re.findall(r"3\.\d+", "".join(markers)))
    assert sorted(listed) == sorted([f"python{wanted['requires-python']},<{too_new}", *names])


def test_the_citation_and_the_changelog_have_the_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {version}\n" in (ROOT / "docs/changelog.md").read_text("utf-8")


@pytest.mark.parametrize("command", _COMMANDS)
def test_help_gives_an_example_and_explains_every_option(cli, command):
    status, said, _ = cli(command, "--help")
    assert (status, f"\n  emca {command}" in said) == (0, True)
    (commands,) = (action for action in _parser(command)._actions if action.choices)
    options = [action for action in commands.choices[command]._actions if action.option_strings]
    assert {action.dest for action in options if not action.help} <= {"output"}


def test_links_in_the_manual_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page, target)


def test_every_public_name_exists_and_is_in_the_reference():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [
        name for name in emca.__all__ if not getattr(emca, name) or f"`{name}" not in reference
    ] == []


def public_callables():
    for name in emca.__all__:
        yield name, (own := getattr(emca, name))
        members = vars(own) if isinstance(own, type) else ()
        yield from (
            (f"{name}.{m}", getattr(own, m))
            for m in members
            if m[0] != "_" and callable(getattr(own, m))
        )


def test_every_public_parameter_is_documented():
    missing = [
        f"{name}({parameter})"
        for name, own in public_callables()
        if own is not emca.EmcaError
        for parameter in inspect.signature(own).parameters
        if parameter != "self" and parameter[0] != "_"
        if not re.search(rf"(?m)^(\w+, )*\**{parameter}(, \w+)*( :|$)", inspect.getdoc(own))
    ]
    assert missing == []
