"""A real walk's muscle forces beside OpenSim's static optimisation, in processor time.

Run: python benchmarks/limb_forces.py RECORDINGS
"""

import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from page import write_target
from processes import seconds

from normalisation import fit_factors, fit_study, muscle_forces, read_visit
from spinemodel.anatomy.opensim_model import quiet_opensim

sys.path.insert(0, str(Path(__file__).parent / "validation"))
from real_limb import write_study

PERSON, START_S, FRAME_S = "subject01", 2.0, 0.01
FEW, MORE = 3, 13  # frames, whose difference leaves OpenSim's time to set up out
LEAST_RATIO, MOST_S = 20, 15


def forces(study):
    """From the files, with nothing cached: geometry, gains, intervals, held-out fits and forces."""
    (trial,) = read_visit(study, PERSON)
    return muscle_forces(trial, fit_factors([trial], "gain"))


def static_optimisation(source, frames):
    """The ground is the model's own contact spheres, and every coordinate has a reserve."""
    with quiet_opensim() as opensim, tempfile.TemporaryDirectory() as folder, chdir(folder):
        model = opensim.Model(str(source / "model.osim"))
        opensim.ModelFactory.createReserveActuators(model, 100.0, float("nan"), False)
        model.addAnalysis(analysis := opensim.StaticOptimization())
        tool = opensim.AnalyzeTool(model)
        tool.setCoordinatesFileName(str(source / "ik.mot"))
        tool.setLowpassCutoffFrequency(6)
        tool.setInitialTime(START_S)
        tool.setFinalTime(START_S + (frames - 1) * FRAME_S)
        tool.setLoadModelAndInput(True)
        tool.run()
        return analysis.getForceStorage().getSize()


def main(recordings):
    source = recordings.resolve() / "walking" / PERSON
    (few_s, few), (more_s, more) = (seconds(static_optimisation, source, n) for n in (FEW, MORE))
    a_frame_s = (more_s - few_s) / (more - few)
    with tempfile.TemporaryDirectory() as folder:
        one, other = (write_study(Path(folder, name), recordings, PERSON) for name in "ab")
        import normalisation.gain.fit  # noqa: F401, as OpenSim's import was not timed either

        (first_s, found), (again_s, _) = seconds(forces, one), seconds(forces, one)
        whole_s, _ = seconds(fit_study, other, Path(folder, "results"))
    frames = found.sizes["time"]
    ratio = a_frame_s * frames / first_s
    print(f"Static optimisation: {a_frame_s:.2f} s a frame, for {frames} frames")
    print(f"spinegain: {first_s:.1f} s, {ratio:.0f} times as quick; {again_s:.1f} s once cached")
    met = [
        write_target("OpenSim's static optimisation over ours", ratio, "×", least=LEAST_RATIO),
        write_target("A real leg, with report", whole_s, " s", most=MOST_S),
    ]
    return not all(met)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
