"""Pictures of runs, with no display."""

import shutil

import matplotlib.image
import numpy as np
import pytest

import hydrocz

SMALL = {
    "name": r"$\frac{ <b>50 %",
    "loading.delta_k": "55 MPa*m^0.5",
    "loading.frequency": "1 mHz",  # time for hydrogen to gather
    "geometry.notch_radius": None,
    "mesh.element_size": "0.2 mm",
    "mesh.grading": 1.0,
    "solver.steps_per_cycle": 4,
    "stop.cycles": 2,
}
CURVES = ["crack_extension.png", "ligament.png"]
FIELDS = ["hydrogen.png", "hydrostatic_stress.png", "plastic_strain.png", "gnd_density.png"]


@pytest.fixture(scope="module")
def _solved(tmp_path_factory):
    case = hydrocz.Case.example("reference").replace(SMALL)
    return hydrocz.run(case, tmp_path_factory.mktemp("plots") / "run").folder


@pytest.fixture
def folder(_solved, tmp_path, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    return shutil.copytree(_solved, tmp_path / "run")


def test_a_run_is_drawn_and_its_pictures_go_when_it_is_replaced(command, folder):
    done = command("plot", folder)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.splitlines() == [str(folder / "plots" / name) for name in CURVES + FIELDS]
    for name in FIELDS:
        image = matplotlib.image.imread(folder / "plots" / name)
        rows, columns, _ = image.shape
        inside = image[rows // 5 : 3 * rows // 4, columns // 5 : 3 * columns // 4, :3]
        assert len(np.unique(inside.reshape(-1, 3)[::7], axis=0)) > 30, f"{name} is blank"
    hydrocz.run(hydrocz.load_case(folder / "case.toml"), folder, overwrite=True)
    assert not (folder / "plots").exists()


def test_a_machine_that_cannot_render_gets_a_message_and_the_curves(folder, monkeypatch, caplog):
    # VTK is held to X11, for which there is no server.
    monkeypatch.setenv("VTK_DEFAULT_OPENGL_WINDOW", "vtkXOpenGLRenderWindow")
    assert [path.name for path in hydrocz.plot(folder)] == CURVES
    assert "could not render" in caplog.text and "libosmesa6" in caplog.text


def test_a_renderer_that_times_out_is_not_blamed_on_the_machine(folder, monkeypatch, caplog):
    monkeypatch.setattr("hydrocz.plots.rendering._SECONDS", 0)
    assert [path.name for path in hydrocz.plot(folder)] == CURVES
    assert "timed out" in caplog.text and "libosmesa6" not in caplog.text


def test_a_bad_overlay_is_refused_before_anything_is_drawn(folder):
    with pytest.raises(hydrocz.InputError, match="absent.csv"):
        hydrocz.plot(folder, measured="absent.csv")
    assert not (folder / "plots").exists()


def test_a_folder_with_no_results_is_refused(tmp_path):
    with pytest.raises(hydrocz.InputError, match="holds no results"):
        hydrocz.plot(tmp_path)
