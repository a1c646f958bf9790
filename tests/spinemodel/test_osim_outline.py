"""An OpenSim model's outline, against OpenSim itself and against a file of version 3."""

import pytest

from conftest import shared_folder
from spinemodel.anatomy.opensim_model import quiet_opensim
from spinemodel.anatomy.osim_outline import read_outline
from spinemodel.errors import ModelError

VERSION_3 = """<?xml version="1.0" encoding="UTF-8" ?>
<OpenSimDocument Version="30000"><Model name="arm"><!-- one -- two -->
<credits>Jos\xe9</credits>
<defaults><Thelen2003Muscle name="default"><max_isometric_force>1</max_isometric_force>
</Thelen2003Muscle></defaults>
<BodySet><objects>
<Body name="ground"><mass>0</mass><Joint /></Body>
<Body name="upper"><mass>2</mass><Joint><PinJoint name="a"><parent_body>ground</parent_body>
<CoordinateSet><objects><Coordinate name="shoulder"><locked>true</locked></Coordinate></objects>
</CoordinateSet></PinJoint></Joint></Body>
<Body name="lower"><mass>1.5</mass><Joint><PinJoint name="b"><parent_body>upper</parent_body>
<CoordinateSet><objects><Coordinate name="elbow"><range>0 2.5</range></Coordinate></objects>
</CoordinateSet></PinJoint></Joint>
<VisibleObject><GeometrySet /><scale_factors>1 1.1 1</scale_factors></VisibleObject></Body>
</objects></BodySet>
<ForceSet><objects>
<HuntCrossleyForce><HuntCrossleyForce::ContactParametersSet /></HuntCrossleyForce>
<Thelen2003Muscle name="biceps"><max_isometric_force>600</max_isometric_force>
<GeometryPath><PathPointSet><objects><PathPoint><body>ground</body></PathPoint>
<PathPoint><body>lower</body></PathPoint></objects></PathPointSet></GeometryPath></Thelen2003Muscle>
<Thelen2003Muscle name="off"><isDisabled>true</isDisabled>
<max_isometric_force>1</max_isometric_force></Thelen2003Muscle>
</objects></ForceSet></Model></OpenSimDocument>"""


def test_a_model_of_opensim_3_in_a_windows_code_page(tmp_path):
    (tmp_path / "arm.osim").write_bytes(VERSION_3.encode("cp1252"))
    outline = read_outline(tmp_path / "arm.osim")
    assert outline.muscles == {"biceps": ("elbow",)}
    assert outline.coordinates["elbow"] == (0, 2.5, True, True, False)
    assert (outline.mass_kg, outline.is_scaled) == (3.5, True)


@pytest.mark.parametrize("text", [VERSION_3[:400], "<ScaleTool />", "", None])
def test_what_is_no_model_is_refused(tmp_path, text):
    if text is not None:
        (tmp_path / "arm.osim").write_text(text, encoding="utf-8")
    with pytest.raises(ModelError, match=r"arm\.osim: This model cannot be read"):
        read_outline(tmp_path / "arm.osim")


@pytest.mark.parametrize(
    ("name", "is_scaled"), [("ankle/gait2392.osim", False), ("walking/subject18/model.osim", True)]
)
def test_opensim_agrees(name, is_scaled):
    pytest.importorskip("opensim")
    path = shared_folder("recordings") / name
    outline = read_outline(path)
    with quiet_opensim() as opensim:
        model = opensim.Model(str(path))
        state = model.initSystem()
    assert outline.is_scaled is is_scaled
    assert outline.mass_kg == pytest.approx(model.getTotalMass(state))
    assert list(outline.muscles) == [each.getName() for each in model.getMuscles()]
    assert [key for key, each in outline.coordinates.items() if each.upward] == ["pelvis_ty"]
    free = [each for each in model.getCoordinateSet() if not each.isConstrained(state)]
    assert {key: each.turns for key, each in outline.coordinates.items() if each.is_free} == {
        each.getName(): each.getMotionType() == opensim.Coordinate.Rotational for each in free
    }
    for muscle in list(model.getMuscles())[:43:3]:
        arms = {each.getName(): muscle.computeMomentArm(state, each) for each in free}
        # A wrapped path has a spurious arm of up to 0.6 mm at the joints above it.
        sure, possible = ({key for key in arms if abs(arms[key]) > least} for least in (1e-3, 1e-6))
        assert sure <= set(outline.muscles[muscle.getName()]) <= possible, muscle.getName()
