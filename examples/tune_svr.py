"""SVR-CSCF (Abedi, Kordestani and Meybodi): tune an SVR's C and gamma with cuckoo search.

    python examples/tune_svr.py [DATA.csv]

The CSV has a header row and numbers only, with the target in its last column. The paper's
tunnel-boring data is not included: without a file, scikit-learn's diabetes data is used.
"""

import sys

import numpy as np
from numpy.typing import NDArray
from sklearn.datasets import load_diabetes
from sklearn.metrics import root_mean_squared_error
from sklearn.model_selection import KFold, train_test_split
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR

import taskschedule as ts

LOG10_BOUNDS = [(-2, 2), (-4, 1)]  # of C and gamma; the paper gives none

Split = tuple[NDArray, NDArray, NDArray, NDArray, float]  # training rows, new rows, and the scale


def load(path: str) -> tuple[NDArray, NDArray]:
    try:
        table = np.loadtxt(
            path, delimiter=",", skiprows=1, ndmin=2, encoding="latin-1", quotechar='"'
        )
    except (OSError, ValueError) as error:
        sys.exit(f"{path}: {error}")
    if len(table) < 16 or table.shape[1] < 2 or not np.isfinite(table).all():
        sys.exit(f"{path}: need at least 16 rows of 2 or more finite numbers")
    return table[:, :-1], table[:, -1]


def scaled(x: NDArray, y: NDArray, new_x: NDArray, new_y: NDArray) -> Split:
    """Standardised by the training rows alone, so that the new ones stay unseen."""
    scaler, mean, spread = StandardScaler().fit(x), y.mean(), y.std() or 1.0
    rows = scaler.transform(x), scaler.transform(new_x)
    return rows[0], (y - mean) / spread, rows[1], (new_y - mean) / spread, spread


def rmse(logs: NDArray, split: Split) -> float:
    x, y, new_x, new_y, spread = split
    predicted = SVR(C=10 ** logs[0], gamma=10 ** logs[1]).fit(x, y).predict(new_x)
    return spread * root_mean_squared_error(new_y, predicted)


features, target = load(sys.argv[1]) if len(sys.argv) > 1 else load_diabetes(return_X_y=True)
train_x, test_x, train_y, test_y = train_test_split(
    features, target, test_size=0.25, random_state=0
)
folds = [
    scaled(train_x[fit], train_y[fit], train_x[held], train_y[held])
    for fit, held in KFold(10).split(train_x)
]


def ten_fold_rmse(logs: NDArray) -> float:
    return np.mean([rmse(logs, fold) for fold in folds])


best = ts.minimize(ten_fold_rmse, LOG10_BOUNDS, method="cscf", max_evals=240)
error = rmse(best.x, scaled(train_x, train_y, test_x, test_y))
print(f"C = {10 ** best.x[0]:.4g}, gamma = {10 ** best.x[1]:.4g} after {best.nfev} evaluations")
print(f"RMSE: {best.fun:.4g} by ten folds, {error:.4g} on the test quarter")
