import codecs
import json
import math
import random
from collections import Counter
from dataclasses import replace

import pytest
import yaml
from support import K1, K2, ROOT, assert_agrees, random_team, values

import motorlib as ml
from motorlib import workbook as wb
from motorlib.tools.parameter_file import MAX_BYTES, parameter_text, read_parameters
from motorlib.tools.sweeps.plan import make_plan
from motorlib.tools.sweeps.resuming import differences

PLAIN = "trap_force: -2.5\ncargo_friction: 0.00002\nmotors: [kinesin-1, {preset: kinesin-2, speed: 400.0}]\n"
DEEP = """motors:
  - kinesin-2
  - preset: kinesin-1
    speed: 600
    detachment:
      law: bell
      rate: 1
      force: 3 pN
"""


def read(tmp_path, content):
    (path := tmp_path / "params.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return wb.settings(**read_parameters(path))


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + PLAIN.encode(),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.encode("utf-32"),
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace("\n", " \r\n"),
        PLAIN.replace("0.00002", "2e-5"),
        PLAIN.replace("kinesin-1", "Kinesin 1").replace("trap_force", "Trap force"),
        PLAIN.replace("-2.5", "−2.5"),
        PLAIN.replace(": ", ":\N{NO-BREAK SPACE}"),
        PLAIN.replace("400.0", "0400"),
        PLAIN.replace("-2.5", "-2.5 pN").replace("400.0", "0.4 um/s").replace("0.00002", "2×10⁻⁸ N s/m"),
        PLAIN.replace("400.0", "0.4 µm/s").encode("cp1252"),
        *(
            (f"# {words}\n" + PLAIN).encode(page)
            for words, page in [("µ é", "cp1252"), ("сила", "cp1251"), ("力、表", "cp932")]
        ),
        PLAIN.replace(": ", ":\t").replace("\n", "\t# note\n\t# another\n"),
        PLAIN.replace("\n", "\r"),
        f"```yaml\n{PLAIN}```\n",
        f"---\n{PLAIN}---\n",
        PLAIN.replace("preset: kinesin-2", "<<: {preset: kinesin-2, speed: 1}") + "dt:\nscheme: ~\n",
    ],
)
def test_files_as_people_save_them_give_the_same_settings(tmp_path, content):
    assert read(tmp_path, content) == read(tmp_path, PLAIN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("-2.5", "-2,5"), "trap_force.*decimal comma"),
        (PLAIN.replace("400.0", "400,5"), "speed.*decimal comma"),
        (PLAIN.replace("trap_force", "trap_forse"), "'trap_forse'.*did you mean 'trap_force'"),
        (PLAIN + "trap_force: 1\n", "line 4: trap_force is given twice"),
        (PLAIN + "seed: !!python/name:os.system\n", "line 4"),
        (PLAIN + "n_runs: 1\n", "at least 2"),
        ("motors:\n\t- kinesin-1\n", "spaces, not tabs"),
        ("trap_force:5\nseed: 1\n", "line 1: .*space.*`trap_force: 5`"),
        ("seed: 1\ntrap_force:5\nn_runs: 4\n", "line 2: .*space"),
        ("trap_force = 5\n", "line 1: .*colon"),
        ("seed: 1\nmotors: [{preset: kinesin-1, speed:600}]", "line 2: .*`speed: 600`"),
        ("motors: [kinesin-1\nseed: 1\nn_runs: 4\n", "line 1: a bracket"),
        ("seed: 1\nn_runs: 10.000\n", "line 2: n_runs: .*ambiguous"),
        ("seed: 1\ntrap_force: 900\n", "line 2: .*at most 500"),
        ("seed: 1\ntrap_force:\n", "line 2: trap_force: .*missing"),
        ("seed: 1\nstart: [1, 1, 1]\n", "line 2: start"),
        (DEEP.replace("3 pN", "3 nm"), "line 8: motor 2: detachment force: nm measures a length"),
        (DEEP.replace("3 pN", "-3"), "line 8: motor 2: .*catch bond"),
        (DEEP.replace("force:", "forse:"), "line 8: motor 2: .*'forse'"),
        (DEEP.replace("600", "1e999"), "line 4: motor 2: speed"),
        (DEEP.replace("      force: 3 pN\n", ""), "line 6: motor 2: Bell also needs force"),
        (DEEP + "    tether: {law: tabulated, points: [0, 9], values: [0, 1,5]}", "line 9: 1,5 .*decimal comma"),
        ('seed: "\\U99999999"', "line 1: .*not valid YAML"),
        ("start: &a [*a]", "contain itself"),
        pytest.param("start: " + "[" * 5000, "nested", id="too deep"),
        ("", "name: value"),
        pytest.param("#" * (MAX_BYTES + 1), "at most", id="too large"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content)


def test_the_shipped_example_reads_back_from_its_own_description():
    given = wb.settings(**read_parameters(ROOT / "notebooks" / "params.yaml"))
    assert given.team.motors[0].tether.stiffness == 0.2
    assert wb.settings(**given.as_parameters()) == given


def test_the_tug_of_war_example_predicts_simulates_and_sweeps(tmp_path):
    path = ROOT / "notebooks" / "kinesin_dynein.yaml"
    team = wb.settings(**read_parameters(path)).team
    assert team.opposing and team.motors[1].speed == -500
    [point] = wb.sweep(tmp_path, parameters_file=path, progress=False).points
    predicted = ml.predict(team)
    assert point.results["finite_rate"]["velocity"] == pytest.approx(predicted.velocity)
    assert_agrees(ml.estimate(point.runs()), values(predicted, ["velocity", "run_time"]), allowance=0.02)


def test_comments_alone_give_the_defaults(tmp_path):
    assert read(tmp_path, "# trap_force: 5\n") == wb.settings()


@pytest.mark.parametrize("name", ["NO", "007", "1.10", "1e3", "null", "2024-01-02", "1:30", "10⁴"])
def test_a_name_is_the_text_as_typed(tmp_path, name):
    assert read(tmp_path, f"motors:\n- preset: kinesin-1\n  name: {name}\n").team.name == name


def test_an_accented_name_in_windows_1252(tmp_path):
    assert read(tmp_path, "motors: {preset: kinesin-1, name: dynéine}".encode("cp1252")).team.name == "dynéine"


@pytest.mark.parametrize("use", ["start: *j", "motors: [{preset: kinesin-1, name: *j}]", "own: *j", "own: {<<: *j}"])
def test_nested_aliases_are_refused_before_they_are_expanded(tmp_path, use):
    levels = [
        f"{new}: &{new} [{', '.join([f'*{old}'] * 9)}]" for old, new in zip("abcdefghi", "bcdefghij", strict=True)
    ]
    with pytest.raises(ValueError, match="aliases.*1,000,000"):
        read(tmp_path, "\n".join(["a: &a [1]", *levels, use]))


def test_a_notebooks_own_parameters_keep_yamls_types(tmp_path):
    (path := tmp_path / "params.yaml").write_text("plot: no\nwidths: [010, 2.500]\nlabel: 'a\tb'\nmethods: [1]\n")
    assert read_parameters(path, ["methods"]) == {"plot": False, "widths": [10, 2.5], "label": "a\tb", "methods": [1]}


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        (".inf", math.inf),
        ("-.Inf", -math.inf),
        ("1e-3", 0.001),
        ("2E5", 2e5),
        ("-.5", -0.5),
        ("09", 9),
        ("'1e3'", "1e3"),
    ],
)
def test_a_notebooks_own_number_is_a_number_and_a_folder_that_has_it_as_text_resumes(tmp_path, typed, value):
    (path := tmp_path / "params.yaml").write_text(f"limit: {typed}\n")
    [found] = read_parameters(path).values()
    assert (found, type(found)) == (value, type(value))
    stored = {"notebook": "", "limit": typed.strip("'")}
    assert not differences(stored, stored | {"limit": found}) and differences(stored, stored | {"limit": 7})


def test_a_sweeps_errors_name_their_line_too(tmp_path):
    (path := tmp_path / "params.yaml").write_text("trap_force: [0, 1]\nmotors:\n- [kinesin-1]\n- [kinesin-9]\n")
    with pytest.raises(ValueError, match="line 4: motor 1: unknown motor"):
        make_plan([read_parameters(path)])


def test_published_laws_and_steps_from_a_file(tmp_path):
    given = read(
        tmp_path,
        """motors:
          - preset: kinesin-1
            count: 2
            step_size: 8 nm
            force_velocity: {law: Power, exponent: 3}
            detachment: {law: catch-slip, catch_rate: 60/min, catch_force: 2, slip_rate: 0, slip_force: 4 pN}
            tether: {law: worm-like chain, persistence_length: 7 Å, contour_length: 0.04 µm}
          - preset: kinesin-2
            force_velocity: {law: tabulated, points: [0, 1], values: [1, 0]}
            detachment: {law: tabulated, points: -2 0 5 pN, values: [2 Hz, 1, 3 1/s], interpolation: Log}
            tether: {law: tabulated, points: [0, 0.02 um, 0.04 um], values: [0, 500 fN, 6 pN]}
        """,
    )
    laws = {"detachment": ml.CatchSlip(1, 2, 0, 4), "tether": ml.WormLikeChain(0.7, 40), "force_velocity": ml.Power(3)}
    stepping = replace(K1, step_size=8, diffusivity=0, **laws)
    tables = replace(
        K2,
        force_velocity=ml.Tabulated([0, 1], [1, 0]),
        detachment=ml.Tabulated([-2, 0, 5], [2, 1, 3], "log"),
        tether=ml.Tabulated([0, 20, 40], [0, 0.5, 6]),
    )
    assert given.motors == (stepping, stepping, tables)
    assert wb.settings(**json.loads(json.dumps(given.as_parameters()))) == given
    assert read(tmp_path, parameter_text(given.team)) == given


@pytest.mark.parametrize("name", ["NO", "007", "1e3", "", " a: #b ", "κ\N{NO-BREAK SPACE}1", "κίνηση", "a\n```\nb"])
def test_a_written_file_reads_back_exactly(tmp_path, name):
    first, second = random_team(len(name), slack=True).motors
    team = ml.Team([replace(first, name=name, speed=1.234), second], 1e-7, 3e-5, 4.2)
    text = parameter_text(team, "A comment\nseed: 9", observe="cargo")
    for given in (read(tmp_path, text), wb.settings(**yaml.safe_load(text))):  # the second as papermill reads it
        assert (given.team, given.team.name, given.observe, given.seed) == (team, team.name, "cargo", 1)


def test_a_damaged_file_is_read_or_refused_with_its_line_and_harmless_damage_changes_nothing(tmp_path):
    rng, clean = random.Random(0), (PLAIN.replace("motors", "own") + DEEP).encode()
    path, outcomes = tmp_path / "params.yaml", Counter()

    def settings(content):
        path.write_bytes(content)
        return wb.settings(**{name: value for name, value in read_parameters(path).items() if name != "own"})

    expected = settings(clean)
    assert expected.team.trap_force == -2.5 and expected.motors[1].speed == 600
    for _ in range(300):
        damage = bytes([rng.choice(b"\0\t\n :,-[]{}&*!|>'\"#%?.0e\xb5\xff")])
        damaged = bytearray(clean)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(damaged))
            damaged[at : at + rng.randint(0, 3)] = damage
        try:
            settings(damaged)
            outcomes["read"] += 1
        except (TypeError, ValueError) as error:
            assert "params.yaml, line " in str(error)
            outcomes["refused"] += 1
        if damage not in b"\0\n" and rng.random() < 0.2:
            assert settings(clean.replace(b"\n", b" # " + damage + b"\n", rng.randint(1, 9))) == expected
    assert outcomes["read"] >= 10 and outcomes["refused"] >= 100
