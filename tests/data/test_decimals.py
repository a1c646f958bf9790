import numpy as np
import pytest

from normalisation.data.csv_output import series_bytes

RNG = np.random.default_rng(0)
POWERS = 10.0 ** np.arange(-7, 10)
CASES = {
    "any size": RNG.normal(size=30_000) * 10 ** RNG.uniform(-7, 9, 30_000),
    "short": np.concatenate([RNG.uniform(-2e4, 2e4, 500).round(n) for n in range(-2, 6)]),
    "ties": np.outer(RNG.integers(10**6, 10**7, 500) + 0.5, POWERS / 1e6).ravel(),
    "powers": np.outer(POWERS, 1 + np.array([0, 2e-16, -2e-16, -4e-8, -5e-8, -6e-8])).ravel(),
    "odd": np.array([0, -0.0, np.nan, np.inf, -np.inf, -1.2345678e-300, 999_998.97, 999_999.97]),
    "any bits": np.frombuffer(RNG.bytes(160_000), float),
    "single": (RNG.normal(size=20_000) * 10 ** RNG.uniform(-6, 8, 20_000)).astype("float32"),
    "twos": np.outer(2.0 ** np.arange(-20, 25), 1 + np.array([0, 3e-16, -2e-16])).ravel(),
    "none": np.empty(0),
}


@pytest.mark.parametrize("values", CASES.values(), ids=CASES)
def test_series_are_written_as_python_formats_them(values):
    time = 1.7e9 + np.arange(values.size) / 1600
    rows = zip(time.round(6), values, strict=True)
    expected = "".join(f"{at:.15g},{value:.7g},{-value:.7g}\n" for at, value in rows)
    written = series_bytes(time, {"a,b": values, "=c": -values}).decode()
    assert written == 'Time (s),"a,b",\'=c\n' + expected.replace("nan", "")


@pytest.mark.parametrize("start", [0, -0.5, 9_998, 9_999.5, 1e-4])
@pytest.mark.parametrize("rate_hz", [100, 1000, 1600])
def test_times_keep_their_microseconds(start, rate_hz):
    time = start + np.arange(1500) / rate_hz
    written = series_bytes(time, {"a": np.ones(time.size)}).decode()
    assert written.splitlines()[1:] == [f"{at:.15g},1" for at in time.round(6)]
