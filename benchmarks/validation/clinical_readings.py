"""False alarms and hits of D², "weak", "early", "late" and "which leg fires later".

python benchmarks/validation/clinical_readings.py

It needs ../shared/recordings, and writes a table of docs/validation/measures.md from the real
walks. The same readings of simulated people, who give more strides, are printed.

Each control of `real_clinical.py` is scored against the other eleven, in eight muscles, with single
strides where the method asks for ten. The rules for the readings were chosen with these profiles in
view. Most of those that read `out of phase` are one person's soleus and vastus medialis, which look
swapped. The rules never met the walker of Marcos Duarte and Renato Watanabe (BMClab), whose
amplifier differs, so that every muscle reads `strong`.

D² is tried at preferred speed, with profiles shifted by 40 % of the stride. A study of two speeds
fits its gain at the fast one. A misplaced profile that is small against that gain can stay under 1,
which is a silent muscle's score. Our 95th percentile is printed; the published one is 0.42.

We have no long recording of both legs, so real right-leg strides stand in for each: six controls
against six others, and five strides of one walker (CEINMS-RT) against five later ones.
"""

import warnings
from collections import Counter

import numpy as np
import pandas as pd
from real_clinical import MUSCLES, RECORDINGS, controls
from scipy.signal import find_peaks
from tables import write_table

import normalisation as sg
from normalisation.clinical.symmetry.timing import Repetitions, delay_ms, later_leg
from normalisation.methods.profile.score import score_controls

BILATERAL = {
    "TIB": "tibialis_anterior",
    "SOL": "soleus",
    "JUM": "gastrocnemius_medialis",
    "VAS": "vastus_medialis",
    "REC": "rectus_femoris",
    "ISC": "semitendinosus",
    "GRF": "gluteus_maximus",
    "BIC": "biceps_femoris",
}
PAIR = {"side": ("channel", ["right", "left"])}


def tally(label, words):
    """Print how often each finding comes among the words, and return those shares."""
    counts = Counter(each.split(" from ")[0] for word in words for each in word.split("; "))
    shares = (f"{word or 'nothing'} {n} ({n / len(words):.0%})" for word, n in counts.most_common())
    print(f"{label}, of {len(words)}: {', '.join(shares)}")
    return Counter({word: n / len(words) for word, n in counts.items()})


def readings(scores):
    return [str(word) for each in scores for word in each["reading"].values.flat]


def leave_one_out(people, label, shift):
    """The share of D² over 1 at preferred speed, as recorded and with these tasks shifted."""
    own, shifted = [], []
    for person in people:
        standard = sg.gait_standard([other for other in people if other is not person])
        moved = (
            person["profile"].roll(percent=40).where(person["task"].isin(shift), person["profile"])
        )
        for scores, profiles in ((own, person), (shifted, person.assign(profile=moved))):
            scores.extend(sg.score_gait(profiles, standard)["d2"].sel(task="preferred").values)
    alarms, found = np.mean(np.array([own, shifted]) > 1, axis=1)
    print(
        f"{label}: D² > 1 in {alarms:.1%} of {len(own)}, shifted {found:.1%}; "
        f"95th percentile {np.percentile(own, 95):.2f}"
    )
    return alarms, found


def real_gait():
    """Rows of a finding, its share of the profiles as recorded, and of those that were changed."""
    people, _ = controls()
    one_speed = [person.sel(task=["preferred"]) for person in people]
    yield "40 % shift (D²)", *leave_one_out(one_speed, "One speed", ["preferred"])
    leave_one_out(people, "Two speeds, both shifted", ["preferred", "fast"])
    yield (
        "At preferred speed only",
        *leave_one_out(people, "Two speeds, one shifted", ["preferred"]),
    )
    recorded = tally("Real controls as recorded", readings(score_controls(people, people)))
    changes = {
        "15 % size (`weak`)": ("weak", lambda profile: 0.15 * profile),
        "12 % `early`": ("early", lambda profile: profile.roll(percent=-12)),
        "12 % `late`": ("late", lambda profile: profile.roll(percent=12)),
    }
    for label, (word, change) in changes.items():
        changed = [person.assign(profile=change(person["profile"])) for person in people]
        found = tally(f"Real controls {label}", readings(score_controls(people, changed)))
        yield label, recorded[word], found[word]
    yield "Any reading", 1 - recorded[""], np.nan
    walk = bilateral("gait").assign_attrs(leg_length_m=0.9)
    scores = sg.score_gait(sg.gait_profiles([walk]), sg.gait_standard(people))
    scores = scores.isel(channel=scores["muscle"].isin(MUSCLES).values)
    tally("Another laboratory's walker", readings([scores]))
    print("  Its amplifier differs, so only timing counts:", scores["shift_percent"].values)


def bilateral(preset):
    recording = sg.read(RECORDINGS / "formats/c3d/bmclab_gait.c3d")
    emg = sg.envelope(sg.select(recording, [s + code for s in "RL" for code in BILATERAL]), preset)
    sides, muscles = np.repeat(["right", "left"], len(BILATERAL)), [*BILATERAL.values()] * 2
    emg = emg.assign_coords(side=("channel", sides), muscle=("channel", muscles))
    return sg.find_strides(recording).assign(envelope=emg)


def simulated_gait():
    """People differ in size by the published log10 SD of 0.3, and in timing by an SD of 2 %."""
    rng = np.random.default_rng(0)
    muscles = ["tibialis_anterior", "soleus", "peroneus_longus", "vastus_medialis"]
    names = [f"R_{muscle}" for muscle in muscles]

    def person(size=1.0, early=0.0):
        walk, _ = sg.simulate_walk(
            gain=dict(zip(names, size * 10 ** rng.normal(0, 0.3, 4), strict=True)),
            early_percent=dict(zip(names, rng.normal(early, 2, 4), strict=True)),
            seed=int(rng.integers(2**32)),
        )
        emg = sg.envelope(sg.select(walk, names), "gait")
        emg = emg.assign_coords(side=("channel", ["right"] * 4), muscle=("channel", muscles))
        trial = sg.find_strides(walk, right_force="R_force").assign(envelope=emg)
        return sg.gait_profiles([trial.assign_attrs(leg_length_m=0.9, speed_m_s=1.25)])

    standard = sg.gait_standard([person() for _ in range(20)])
    cases = {"healthy": (), "at 15 %": (0.15,), "12 % early": (1, 12), "20 % early": (1, 20)}
    for label, case in (cases | {"12 % late": (1, -12)}).items():
        scores = [sg.score_gait(person(*case), standard) for _ in range(25)]
        tally(f"Simulated walkers {label}", readings(scores))


def stand_in_legs(label, pairs):
    """Two sets of real strides as the left and the right leg, with the left one then delayed."""
    shares = []
    for late_ms in (0, 100):
        words = []
        for left, right in pairs:
            points = round(late_ms / 10 / left.durations_s.mean())
            moved = left._replace(curves=np.roll(left.curves, points, axis=1))
            words.append(later_leg(*delay_ms(moved, right, True, True), ["left", "right"]))
        shares.append(tally(f"{label}, left {late_ms} ms late", words))
    return shares[0]["left"] + shares[0]["right"], shares[1]["left"]


def real_legs():
    people, recordings = controls("symmetry")
    curves = np.array([each["profile"].sel(task="preferred") for each in people])
    curves /= curves.max(axis=-1, keepdims=True)
    strides = [sg.find_strides(each).to_dataframe().query("leg == 'right'") for each in recordings]
    durations = np.array([(each["end_s"] - each["start_s"]).mean() for each in strides[::2]])
    rng = np.random.default_rng(0)
    pairs = [
        [Repetitions(curves[half, muscle], durations[half]) for half in halves]
        for halves in (rng.permutation(12).reshape(2, 6) for _ in range(25))
        for muscle in range(len(MUSCLES))
    ]
    yield "Leg 100 ms later", *stand_in_legs("Six controls against six others", pairs)

    emg, angles = (sg.read(RECORDINGS / f"ankle/walk36/{name}.sto") for name in ("emgFilt", "ik"))
    hip, signal = sg.select(angles, "hip_flexion_r")[0], emg["clock_0"]["signal"]
    starts = hip["time"].values[find_peaks(-hip.values, prominence=float(hip.std()))[0]]
    durations = np.diff(starts)
    times = starts[:-1, None] + durations[:, None] * np.arange(100) / 100
    blocks = np.arange(durations.size // 10 * 10).reshape(2, -1, 5).swapaxes(0, 1)
    pairs = [
        [Repetitions(np.interp(times[b], row["time"], row), durations[b]) for b in block]
        for row in signal
        for block in blocks
    ]
    stand_in_legs("Five strides against five later ones", pairs)
    delays = sg.compare_legs([bilateral("symmetry")])["delay_ms"]
    print("One stride of each leg, right minus left (ms):", delays.values.round())


def simulated_legs():
    names, seeds = ["R_peroneus_longus", "L_peroneus_longus"], iter(range(10**6))
    for late_s in (0, 0.1):
        results = []
        for movement, count in [("drop_jump", 5), ("side_hop", 10)] * 15:
            trials = []
            for side, late in (("right", 0), ("left", late_s)):
                recording, _ = sg.simulate_jumps(
                    movement, side=side, repetitions=count, late_s=late, seed=next(seeds)
                )
                emg = sg.envelope(sg.select(recording, names), "symmetry")
                emg = emg.assign_coords(**PAIR, muscle=("channel", ["peroneus_longus"] * 2))
                trials.append(sg.find_jumps(recording, movement, side=side).assign(envelope=emg))
            legs = sg.compare_legs(trials, injured_side="left")
            results.append(legs[["later_leg", "delay_ms"]].to_dataframe())
        table = pd.concat(results)
        tally(f"Simulated jumps and hops, left {1000 * late_s:.0f} ms late", [*table["later_leg"]])
        print(f"  delay {table['delay_ms'].mean():.0f} (SD {table['delay_ms'].std():.0f}) ms")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sg.DataWarning)
    table = pd.DataFrame(
        [*real_gait(), *real_legs()], columns=["Change", "False alarms, %", "Found, %"]
    )
    cells = table.set_index("Change").map(lambda share: f"{100 * share:.1f}", na_action="ignore")
    write_table("gait-readings", cells.fillna("").reset_index())
    simulated_gait()
    simulated_legs()
