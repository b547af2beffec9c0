import pytest

from neurospd.core.errors import InputError
from neurospd.core.params import Params, depends_on_budget
from neurospd.core.runtime import RuntimeSettings
from neurospd.core.settings import Settings


class Training(Settings):
    learning_rate: float
    steps: int


def training(text, budget="quick"):
    return Params(f"budget: {budget}\ntraining: {text}", "params.yaml").read("training", Training)


@pytest.mark.parametrize(("budget", "steps"), [("quick", 5), ("paper", 500)])
def test_the_budget_chooses_between_two_values(budget, steps):
    settings = training("{learning_rate: 1e-3, steps: {quick: 5, paper: 500}}", budget)
    assert settings == Training(learning_rate=0.001, steps=steps)


def test_only_budgeted_values_depend_on_the_budget():
    assert depends_on_budget({"a": [{"quick": 1, "paper": 2}]})
    assert not depends_on_budget({"a": ["quick"]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{learning_rat: 1, steps: 1}", "learning_rat is not a parameter.*mean 'learning_rate'"),
        ("{learning_rate: 1}", "training.steps is missing"),
        ("{learning_rate: .nan, steps: many}", r"(?s)learning_rate is nan.*steps is 'many'"),
        ("{learning_rate: 1, steps: {quick: 1, papr: 2}}", "one for each of quick and paper"),
        ("{steps: 1, steps: 2}", "not valid YAML"),
    ],
)
def test_a_wrong_value_is_named(text, message):
    with pytest.raises(InputError, match=message):
        training(text)


def test_the_environment_overrides_the_runtime(monkeypatch):
    settings = RuntimeSettings(
        workers=None, device="auto", scheduler=None, patience=None, keep_going=False
    )
    monkeypatch.setenv("NEUROSPD_WORKERS", "3")
    assert settings.with_environment().workers == 3
    monkeypatch.setenv("NEUROSPD_WORKERS", "0")
    with pytest.raises(InputError, match="NEUROSPD_WORKERS is '0'"):
        settings.with_environment()


@pytest.mark.parametrize(
    "text",
    [
        "a: " + "[" * 5000 + "]" * 5000,
        "".join(f"{' ' * level}a:\n" for level in range(100)),
        "a: &a [*a]",
        "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(25)),
        "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(2000)),
    ],
    ids=["brackets", "indents", "loop", "doubling", "chain"],
)
def test_a_file_without_a_sane_size_is_refused_by_line(text):
    with pytest.raises(InputError, match=r"mine\.yaml, line \d+: the file is nested deeper"):
        Params(text, "mine.yaml")


def test_a_huge_file_is_refused_before_it_is_parsed(tmp_path):
    (tmp_path / "p.yaml").write_text("a: [" + "1," * 2**20)
    with pytest.raises(InputError, match=r"p\.yaml is larger than"):
        Params.load(tmp_path / "p.yaml")


def test_an_override_names_a_misspelt_section():
    params = Params("loss: {eps: 1}", "params.yaml")
    params.override("loss.eps", 0.5)
    assert params.get("loss.eps") == 0.5
    with pytest.raises(InputError, match="Did you mean 'loss'"):
        params.override("los.eps", 0.5)


def test_an_address_may_stand_in_braces_without_quotes():
    tree = Params("atlas: {url: https://example.org/a:b}", "params.yaml").tree
    assert tree["atlas"] == {"url": "https://example.org/a:b"}
