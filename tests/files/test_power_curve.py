import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pymc_nww import InputError
from pymc_nww._files.power_curve import as_power_curve

SPEEDS, POWER = [3, 12, 25], [0, 2000, 2000]


@pytest.mark.parametrize(
    "text",
    [
        "3,0\n12,2000\n25,2000\n",
        "Power [MW];Wind speed [km/h]\n0;10,8\n2,0;43,2\n2;90\n",
        "Turbine X\nWind Speed [m/s],Power [kW],Cp [-]\n3,0,0\n12,2000,0.4\n25,2000,0.1\n",
    ],
)
def test_files(tmp_path, text):
    (tmp_path / "curve.csv").write_text(text)
    assert_allclose(as_power_curve(tmp_path / "curve.csv")[:2], [SPEEDS, POWER])


def test_containers():
    columns = {"wind_speed": SPEEDS, "power": POWER}
    for given in (
        (SPEEDS, POWER),
        list(zip(SPEEDS, POWER, strict=True)),
        columns,
        pd.DataFrame(columns),
        pd.Series(POWER, SPEEDS),
    ):
        assert_allclose(as_power_curve(given)([2, 7.5, 25, 26]), [0, 1000, 2000, 0])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (([3, 2, 4], POWER), "rise"),
        ((SPEEDS, [0, -1, 2]), "0 or more"),
        ((SPEEDS, [1, 2]), "equal length"),
        ("nowhere.csv", "no such file"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        as_power_curve(given)


def test_thousands_are_not_taken_for_decimals(tmp_path):
    (tmp_path / "curve.csv").write_text('speed,power\n3,0\n5,400\n8,"1,500"\n25,"3,000"\n')
    with pytest.raises(InputError, match="thousands"):
        as_power_curve(tmp_path / "curve.csv")
