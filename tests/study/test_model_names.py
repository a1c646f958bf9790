"""A lab's channel labels, matched to the muscles of the usual models."""

import pytest

from normalisation.study.model_names import model_meaning, propose_muscles
from spinemodel.anatomy.osim_outline import read_outline


def both_sides(names):
    return [f"{name}_{side}" for side in "rl" for name in names.split()]


FULL_BODY = both_sides(
    "addlong addmagDist addmagIsch bflh bfsh gaslat gasmed glmax1 glmax2 glmed1 glmed2 glmin1 grac "
    "iliacus perbrev perlong recfem semimem semiten soleus tfl tibant tibpost vasint vaslat vasmed"
)
GAIT = both_sides(
    "add_long add_mag1 add_mag2 bifemlh bifemsh lat_gas med_gas glut_max1 glut_max2 glut_med1 "
    "glut_med2 glut_min1 grac iliacus per_brev per_long rect_fem semimem semiten soleus tfl "
    "tib_ant tib_post vas_int vas_lat vas_med"
)
ARM = ["TRIlong", "TRIlat", "TRImed", "BIClong", "BICshort", "BRA"]


def drives(channels, muscles):
    return {name: " ".join(x.drives) for name, x in propose_muscles(channels, muscles).items()}


@pytest.mark.parametrize(
    ("label", "full_body", "gait"),
    [
        ("R SOL", "soleus_r", "soleus_r"),
        ("RTA", "tibant_r", "tib_ant_r"),
        ("R Med Gastroc", "gasmed_r", "med_gas_r"),
        ("LT LAT. GASTRO", "gaslat_l", "lat_gas_l"),
        ("Gastrocnemius right", "gaslat_r gasmed_r", "lat_gas_r med_gas_r"),
        ("VL_L", "vaslat_l", "vas_lat_l"),
        ("R RECTUS FEMORIS: EMG 4", "recfem_r", "rect_fem_r"),
        ("Left BF", "bflh_l", "bifemlh_l"),
        ("r_lat_ham", "bflh_r", "bifemlh_r"),
        ("R Med Hamstrings", "semimem_r semiten_r", "semimem_r semiten_r"),
        ("ST_r", "semiten_r", "semiten_r"),
        ("glmax1_r", "glmax1_r glmax2_r", "glut_max1_r glut_max2_r"),
        ("R Glut Med", "glmed1_r glmed2_r", "glut_med1_r glut_med2_r"),
        ("R adductor magnus", "addmagDist_r addmagIsch_r", "add_mag1_r add_mag2_r"),
        ("Iliacus (left)", "iliacus_l", "iliacus_l"),
        ("R PL", "perlong_r", "per_long_r"),
        *((unsure, "", "") for unsure in ("SOL", "R GM", "EMG 3", "R hamstrings", "R biceps")),
    ],
)
def test_usual_labels(label, full_body, gait):
    assert [drives([label], model)[label] for model in (FULL_BODY, GAIT)] == [full_body, gait]


@pytest.mark.parametrize("model", [FULL_BODY, GAIT, ARM])
def test_a_channel_for_each_muscle_drives_that_one_alone(model):
    assert drives(model, model) == {name: name for name in model}


def test_every_muscle_of_the_usual_legs_has_an_everyday_name(recordings):
    for file in ("ankle/gait2392.osim", "walking/subject01/model.osim"):
        muscles = read_outline(recordings / file).muscles
        unnamed = {name[:-2] for name in muscles if not model_meaning(name).muscle}
        assert unnamed <= {"ercspn", "intobl", "extobl"}
    assert model_meaning("pect_r").muscle == "pectineus"
    assert drives(["R Pec", "R pectineus"], ["pect_r"]) == {"R Pec": "", "R pectineus": "pect_r"}


def test_sides_are_never_mixed():
    assert drives(["RSOL", "LSOL"], GAIT) == {"RSOL": "soleus_r", "LSOL": "soleus_l"}
    found = propose_muscles(["TA", "L SOL"], ["soleus_r", "tibant_r"])
    assert found["TA"].drives == ("tibant_r",) and not found["L SOL"].drives
    assert found["L SOL"].question == 'It is on the left, but the model has only ["soleus_r"].'
    assert drives(["R SOL", "SOL"], ["soleus", "soleus_l"]) == {"R SOL": "soleus", "SOL": ""}
    assert drives(["R Biceps", "L Biceps"], ARM) == {"R Biceps": "", "L Biceps": ""}
    assert drives(["R Biceps"], ARM) == {"R Biceps": "BIClong BICshort"}


def test_two_electrodes_on_one_muscle_are_asked_about():
    found = propose_muscles(["R SOL 1", "R SOL 2", "R TA"], GAIT)
    assert [each.drives for each in found.values()] == [(), (), ("tib_ant_r",)]
    assert 'shares ["soleus_r"] with R SOL 2' in found["R SOL 1"].question


def test_an_unknown_label_is_offered_the_nearest_of_its_side():
    question = propose_muscles(["R solius"], GAIT)["R solius"].question
    assert "nearest are soleus_r" in question and "_l," not in question
