"""Write the practice recordings of the MVC tutorial. They are simulated, and no model of a knee.

Three people each make a maximal effort and three squats. Their electrodes differ in sensitivity,
so their millivolts differ widely; yet in everybody the squat peaks at 60 % of the maximum in the
vastus lateralis, and at 25 % in the biceps femoris.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt

FOLDER, RATE_HZ = Path("knee-study"), 1000
SQUAT_PEAKS = {"Vastus lateralis R": 0.60, "Biceps femoris R": 0.25}
rng = np.random.default_rng(0)


def raw_emg(activity, maximum_mv):
    """Noise in the band of EMG, as large as the activity, over the noise of an amplifier."""
    band = butter(2, [30, 250], "bandpass", fs=RATE_HZ, output="sos")
    noise = sosfiltfilt(band, rng.normal(size=activity.size))
    return maximum_mv * activity * noise / noise.std() + rng.normal(0, 0.002, activity.size)


def save(name, activities, maxima_mv, angle_deg):
    table = {"Time (s)": time_s}
    for muscle, activity in activities.items():
        table[f"{muscle} (mV)"] = raw_emg(activity, maxima_mv[muscle])
    table["Knee angle (deg)"] = angle_deg
    pd.DataFrame(table).to_csv(FOLDER / f"{name}.csv", index=False, float_format="%.4f")


time_s = np.arange(11 * RATE_HZ) / RATE_HZ
effort = np.interp(time_s, [3, 4, 7, 8], [0, 1, 1, 0])
depth = np.sin(np.pi * np.clip(time_s - 1, 0, 9) / 3) ** 2

FOLDER.mkdir(exist_ok=True)
for person in range(1, 4):
    maxima_mv = {muscle: rng.uniform(0.2, 0.9) for muscle in SQUAT_PEAKS}
    save(f"simulated{person}_MVC_1", dict.fromkeys(SQUAT_PEAKS, effort), maxima_mv, 60.0)
    squats = {muscle: peak * depth for muscle, peak in SQUAT_PEAKS.items()}
    save(f"simulated{person}_squat_1", squats, maxima_mv, 90 * depth)
print(f"The simulated recordings are in {FOLDER}")
