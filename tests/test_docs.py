"""The manual's code and commands work, its tables are current, and its links lead somewhere."""

import ast
import importlib
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import typer
from markdown_it import MarkdownIt

import dsm_envs
from dsm_agents import load_config
from dsm_agents.cli.commands import app
from dsm_agents.cli.options import parse_assignments
from dsm_baselines.core.lookup import baselines_type
from dsm_envs.core.actions import no_actions
from dsm_envs.core.registry import find_mechanism
from installing import ROOT, example_paths, generator, on_path

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
BUILT_IN = [spec.name for spec in dsm_envs.mechanisms() if spec.env_id.startswith("dsm/")]
HEADINGS = [
    "Rules",
    "Observation",
    "Action",
    "Reward",
    "End",
    "Settings",
    "Baselines",
    "Where we depart from the paper",
]
COMMANDS = typer.main.get_command(app)

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def tokens(page):
    blocks = MarkdownIt().enable("table").parse(page.read_text("utf-8"))
    return [token for block in blocks for token in (block, *(block.children or ()))]


def fences(page, *languages):
    return [token for token in tokens(page) if token.type == "fence" and token.info in languages]


def headings(page, *levels):
    found = tokens(page)
    return [
        found[place + 1].content
        for place, token in enumerate(found)
        if token.type == "heading_open" and (not levels or token.tag in levels)
    ]


def anchors(page):
    """As GitHub makes them."""
    return {re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings(page)}


def shell_lines(page):
    """Each command's words, with the page's last JSON block before it."""
    instance = None
    for fence in fences(page, "json", "sh", "bash", "shell", "console"):
        if fence.info == "json":
            instance = fence.content
            continue
        for line in fence.content.replace("\\\n", " ").splitlines():
            for command in re.split(r" (?:&&|\||;|>) ", line.removeprefix("$ ")):
                words = shlex.split(re.sub(r"^(\s*\w+=\S* )+", "", command), comments=True)
                if words:
                    yield words, instance


PYTHON_BLOCKS = [
    pytest.param(fence.content, id=f"{page.stem}-{index}")
    for page in PAGES
    for index, fence in enumerate(fences(page, "python"))
]
DSM_LINES = [
    pytest.param(words[1:], instance, id=f"{page.stem}-{index}")
    for page in PAGES
    for index, (words, instance) in enumerate(shell_lines(page))
    if Path(words[0]).name == "dsm"
]


@pytest.mark.parametrize("code", PYTHON_BLOCKS)
def test_code_runs(code, tmp_path, monkeypatch):
    if "stable_baselines3" in code:
        pytest.importorskip("stable_baselines3")
    monkeypatch.chdir(tmp_path)
    exec(
        code.replace(".learn(10_000)", ".learn(64)"), names := {}
    )  # one rollout shows that it runs
    if half := names.get("half"):  # the auction that concepts.md works out by hand
        bracket = half.exploitability
        by_hand = [(half.score, 6.25 / (110 / 12)), (half.regret, 50 / 12)]
        by_hand += [(bracket.at_least, 35 / 12), (bracket.at_most, 35 / 12)]
        assert all(found.low < exact < found.high for found, exact in by_hand)


def check_command(words):
    """Parse it as `dsm` would, look up what it names, and give its arguments."""
    command, *arguments = words
    if "--help" in words:
        return {}
    if any(word.startswith("[") for word in arguments):
        # A synopsis, whose placeholders are of no type.
        check_flags(command, [word.strip("[]") for word in arguments])
        return {}
    given = COMMANDS.commands[command].make_context(command, arguments).params
    named = {key: value for key, value in given.items() if not str(value).isupper()}
    if "mechanism" in named:
        find_mechanism(named["mechanism"])
    if "paper" in named:
        owners = {paper: spec.name for spec in dsm_envs.mechanisms() for paper in spec.papers}
        options_type = baselines_type(owners[named["paper"]]).paper_options_type
        options_type.checked(parse_assignments(given["assignments"]), "options")
    for key in ("config", "configs", "run_or_config"):
        for config in np.atleast_1d(named.get(key) or []).tolist():
            if config.isidentifier():
                load_config(config, parse_assignments(given.get("assignments")))
    return named


def check_flags(command, words):
    options = COMMANDS.commands[command].params
    known = {"--help", *(flag for option in options for flag in option.opts)}
    assert {word.partition("=")[0] for word in words if word.startswith("--")} <= known


@pytest.mark.parametrize(("words", "instance"), DSM_LINES)
def test_commands_parse_and_the_cheap_ones_run(words, instance, dsm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with on_path(*example_paths(tmp_path / "site")):
        named = check_command(words)
        if file := named.get("instance"):
            if instance is None:
                return
            Path(file).write_text(instance)
        if words[0] == "list" or "--help" in words or "mechanism" in named:
            finished = dsm(*words)
            assert finished.code == 0, finished.err
            assert finished.out.strip()


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("trian tcl_game", "trian"),
        ("train tcl_game --step 5", "--step"),
        ("train tcl_game --seed one", "integer"),
        ("train tcl_gam", "unknown config"),
        ("train tcl_game --set n_slot=24", "n_slot"),
        ("train CONFIG [--sed N]", "--sed"),
        ("solve thermal", "unknown mechanism"),
        ("reproduce borges --set prize=mixed", "prize"),
    ],
)
def test_a_wrong_command_would_be_noticed(line, fault):
    with pytest.raises(Exception, match=fault):
        check_command(line.split())


@every_page
def test_commands_and_scripts_that_the_text_names_exist(page):
    spans = [token.content.split() for token in tokens(page) if token.type == "code_inline"]
    for words in [*spans, *(words for words, _ in shell_lines(page))]:
        if words[:1] == ["dsm"] and len(words) > 1 and words[1].isalpha() and words[1].islower():
            check_flags(words[1], words[2:])
        for word in words:
            if re.fullmatch(r"(benchmarks|examples|tests|docs|configs)/[a-z0-9_./]*", word):
                assert (ROOT / word).exists(), word


@every_page
def test_links_anchors_and_pictures_resolve(page):
    def resolves(target):
        path, _, anchor = target.partition("#")
        file = page.parent / path if path else page
        return file.exists() and (not anchor or anchor in anchors(file))

    targets = [token.attrs.get("href") or token.attrs.get("src") for token in tokens(page)]
    local = [target for target in targets if target and not target.startswith("http")]
    assert [target for target in local if not resolves(target)] == []


def test_every_page_can_be_reached_from_the_readme():
    reached = [PAGES[0]]
    for page in reached:
        targets = (token.attrs.get("href", "").partition("#")[0] for token in tokens(page))
        files = {(page.parent / target).resolve() for target in targets}
        reached += [other for other in PAGES if other.resolve() in files and other not in reached]
    assert set(reached) == set(PAGES)


def test_the_manual_and_the_examples_import_only_public_names():
    pytest.importorskip("stable_baselines3")
    sources = [case.values[0] for case in PYTHON_BLOCKS]
    sources += [file.read_text("utf-8") for file in ROOT.glob("examples/**/*.py")]
    private = [
        f"{node.module}.{alias.name}"
        for source in sources
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.ImportFrom)
        and re.match(r"dsm_(envs|baselines|agents)\b", node.module or "")
        for alias in node.names
        if alias.name not in getattr(importlib.import_module(node.module), "__all__", ())
    ]
    assert private == []


@pytest.mark.parametrize("page", PAGES[1:], ids=lambda page: page.name)
def test_generated_tables_are_current(page):
    if "public_names" in page.read_text("utf-8"):
        pytest.importorskip("stable_baselines3")
    assert generator().regenerated(page) == page.read_text("utf-8"), "run python -m docs.generate"


def test_a_part_without_a_meaning_is_refused(monkeypatch):
    tables = generator().environments
    monkeypatch.setitem(tables.MEANINGS["tcl_game"], "observation", {"rest_lode": "Mistyped"})
    with pytest.raises(LookupError, match=r"'rest_load'.* are missing and \['rest_lode'\]"):
        tables.observation("tcl_game")


@pytest.mark.parametrize("name", BUILT_IN)
def test_an_environments_page_has_the_headings_the_tables_and_a_picture(name):
    page = ROOT / "docs" / f"{name}.md"
    text = page.read_text("utf-8")
    assert headings(page, "h2") == HEADINGS
    tables = re.findall(r"<!-- generated: (\w+) -->", text)
    assert tables == ["observation", "settings", "wrappers", "baselines"]
    assert f"`{find_mechanism(name).env_id}`" in text
    assert "![" in text.partition("## Rules")[0]


@pytest.mark.parametrize("name", BUILT_IN)
def test_an_environments_page_names_all_that_a_step_reports(name):
    mechanism = next(iter(generator().environments.variants(name).values()))
    step = mechanism.step(mechanism.draw(np.random.default_rng(0), 1), no_actions(mechanism, 1))
    text = (ROOT / "docs" / f"{name}.md").read_text("utf-8")
    reward, end = (text.partition(f"## {h}\n")[2].partition("\n## ")[0] for h in ("Reward", "End"))
    assert [key for key in (*step.reward_parts, *step.details) if f"`{key}`" not in reward] == []
    assert [key for key in mechanism.system_figures(step.state) if f"`{key}`" not in end] == []
