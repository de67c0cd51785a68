import numpy as np
from harness import measure, report, settings

columns = range(1, settings["columns"] + 1)
report(measure(lambda: np.loadtxt(settings["path"], delimiter=",", skiprows=1, usecols=columns)[-1]))
