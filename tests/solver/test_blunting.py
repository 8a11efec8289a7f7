"""A notch that is cycled in finite strain, with no interface."""

import logging
import math

import pytest

import hydrocz
from hydrocz.geometry.build import build_body
from hydrocz.runs.accuracy_warnings import before_running
from hydrocz.solver.simulation import Simulation

NOTCH = hydrocz.Case.example("reference").replace(
    {
        "cohesive": None,
        "material.kinematics": "finite",
        "material.gradient_length": "0 m",
        "material.flow_exponent": math.inf,
        "stop.crack_extension": None,
        "stop.cycles": 30,
    }
)


def distortion(results):
    return [text for text in results.summary["warnings"] if "too distorted" in text]


def test_the_root_gets_deep_cells_only_where_cycles_will_blunt_it():
    def depth(changes):
        body = build_body(NOTCH.replace(changes))
        return sorted(set(body.points[body.edges["ligament"], 0].ravel()))[1]

    opening = (35e6 / 0.9) ** 2 * (1 - 0.3**2) / (2 * 220e9 * 622e6)
    assert depth({}) == pytest.approx(opening / 2)
    assert depth({"material.kinematics": "small"}) < 0.5e-6 / 2
    assert depth({"material.gradient_length": "5 um"}) < 0.5e-6 / 2
    assert depth({"loading.delta_k": "10 MPa*m^0.5"}) < 0.5e-6 / 2
    # Else a larger notch, which the warning advises, would fold sooner.
    for radius in 2.5, 2.6, 4, 5.5, 10:
        assert depth({"geometry.notch_radius": f"{radius} um"}) > 0.4 * opening


def test_deep_cells_are_said_to_miss_the_root():
    def is_said(changes):
        return any("notch's root" in text for text in before_running(NOTCH.replace(changes)))

    assert is_said({})
    assert not is_said({"mesh.element_size": "0.06 um"})
    assert not is_said({"geometry.notch_radius": "10 um"})


def test_it_goes_on_with_few_factorisations_and_says_when_its_cells_fold(tmp_path, caplog):
    case = NOTCH.replace({"mesh.grading": 0.5, "stop.cycles": 1})
    assert not distortion(hydrocz.run(case, tmp_path / "run"))

    said_by = []
    with caplog.at_level(logging.INFO, "hydrocz"):
        results = hydrocz.resume(
            tmp_path / "run",
            {"stop.cycles": 9},
            progress=lambda *_: said_by.append("too distorted" in caplog.text),
        )
    summary, first = results.summary, 2 + said_by.index(True)
    assert (results.status, summary["cycles"]) == ("finished", 9)
    assert summary["factorisations"] <= 3 * summary["steps"]
    assert first < 9 and caplog.text.count("too distorted") == 1
    (warning,) = distortion(results)
    assert f"from cycle {first} on" in warning and "geometry.notch_radius" in warning
    # A regression value, which the default mesh also gives within 3 %.
    assert results.history["peak_hydrostatic_stress_MPa"][-1] == pytest.approx(2100, rel=0.03)

    (later,) = distortion(hydrocz.resume(tmp_path / "run", {"stop.cycles": 10}))
    assert f"from cycle {first} on" in later


def test_a_run_from_before_the_multiplicative_split_goes_on_with_a_warning(tmp_path, monkeypatch):
    changes = {"mesh.grading": 1.0, "loading.delta_k": "5 MPa*m^0.5", "stop.cycles": 1}
    hydrocz.run(NOTCH.replace(changes), tmp_path / "new")
    with monkeypatch.context() as patch:
        export = Simulation.export_state
        patch.setattr(
            Simulation,
            "export_state",
            lambda self: {k: v for k, v in export(self).items() if k != "run/distortion"},
        )
        hydrocz.run(NOTCH.replace(changes), tmp_path / "old")

    peak = "peak_hydrostatic_stress_MPa"
    for cycles in 2, 3:
        new, old = (hydrocz.resume(tmp_path / n, {"stop.cycles": cycles}) for n in ("new", "old"))
        assert old.history[peak] == pytest.approx(new.history[peak], rel=1e-3)
        (added,) = set(old.summary["warnings"]) - set(new.summary["warnings"])
        assert "release before 0.3" in added
