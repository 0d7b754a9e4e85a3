"""A regressor with scikit-learn's conventions, which does not need scikit-learn."""

import warnings
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

import evoframe as ef
from evoframe_neural.layers import Activation
from evoframe_neural.network import Network
from evoframe_neural.training import Training, columns_of


@attrs.define(slots=False, eq=False, kw_only=True)
class NetworkRegressor:
    """A feed-forward network, trained by the recipe `algorithm` within `budget` evaluations.

    The other settings are those of the `network` objective. After `fit`, `network_` is the trained
    `Network`, and `result_` the run's `Result`.
    """

    hidden: Any = attrs.field(default=(5,), kw_only=False)
    activation: Activation = "logistic"
    decay: float = 0.0
    weight_range: tuple[float, float] = (-20.0, 10.0)
    algorithm: Any = "auto"
    budget: int = 5000
    random_state: Any = None

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        if y is None:
            raise ef.InputError("fit requires y to be passed, but the target y is None")
        inputs, outputs = _numbers(X, "X"), _numbers(y, "y")
        if len(inputs) != len(outputs):
            raise ef.InputError(f"X has {len(inputs)} rows, but y has {len(outputs)}")
        columns = (
            columns_of(_names(X, "x", inputs), inputs),
            columns_of(_names(y, "y", outputs), outputs),
        )
        hidden = np.atleast_1d(self.hidden).tolist()
        training = Training(
            columns, (inputs, outputs), hidden, self.activation, self.decay, self.weight_range
        )
        training.warn_of_overfitting()
        seed = self.random_state
        if isinstance(seed, np.random.RandomState | np.random.Generator):
            seed = int.from_bytes(seed.bytes(4))
        self.result_ = ef.minimize(
            training, algorithm=self.algorithm, budget=self.budget, seed=seed
        )
        assert self.result_.x is not None
        self.network_: Network = training.network(self.result_.x)
        self.n_features_in_, self._flat = inputs.shape[1], np.asarray(y).ndim == 1
        vars(self).pop("feature_names_in_", None)
        if all(isinstance(name, str) for name in getattr(X, "columns", [None])):
            self.feature_names_in_ = np.array(_names(X, "x", inputs), object)
        return self

    def predict(self, X: ArrayLike) -> ef.Array:
        if not hasattr(self, "network_"):
            raise _not_fitted()("this NetworkRegressor is not fitted yet: call fit first")
        inputs, expected = _numbers(X, "X"), [column.name for column in self.network_.inputs]
        if inputs.shape[1] != len(expected):
            raise ef.InputError(
                f"X has {inputs.shape[1]} features, but NetworkRegressor is expecting "
                f"{len(expected)} features as input"
            )
        named = hasattr(X, "columns") and hasattr(self, "feature_names_in_")
        if named and _names(X, "x", inputs) != expected:
            raise ef.InputError(f"the columns must be {expected}, in that order")
        predicted = self.network_.predict(inputs)
        return predicted[:, 0] if self._flat else predicted

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The coefficient of determination, averaged over the outputs."""
        observed, weights = (
            _numbers(y, "y"),
            None if sample_weight is None else np.asarray(sample_weight),
        )
        with warnings.catch_warnings(action="ignore", category=ef.EvoframeWarning):
            errors = self.predict(X).reshape(observed.shape) - observed
        misfit = np.average(errors**2, 0, weights)
        spread = np.average((observed - np.average(observed, 0, weights)) ** 2, 0, weights)
        return float(1 - np.divide(misfit, spread, out=1.0 * (misfit > 0), where=spread > 0).mean())

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def set_params(self, **params: Any) -> Self:
        for name, value in params.items():
            if name not in self.get_params():
                raise ef.InputError(ef.unknown("parameter", name, self.get_params()))
            setattr(self, name, value)
        return self

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags, Tags, TargetTags

        targets = TargetTags(required=True, multi_output=True)
        return Tags("regressor", targets, regressor_tags=RegressorTags())


def _not_fitted() -> type[Exception]:
    try:
        from sklearn.exceptions import NotFittedError
    except ImportError:
        return ef.InputError
    return NotFittedError  # type: ignore[no-any-return]


def _names(given: Any, stem: str, matrix: ef.Array) -> list[str]:
    numbered = [f"{stem}{j}" for j in range(matrix.shape[1])]
    return list(
        map(
            str,
            getattr(given, "columns", [given.name] if getattr(given, "name", None) else numbered),
        )
    )


def _numbers(given: Any, what: str) -> ef.Array:
    """A checked matrix. Some messages use the words that scikit-learn's own checks look for."""
    if hasattr(given, "toarray"):
        raise ef.InputError("sparse input is not supported")
    cells = np.asarray(given)
    if cells.dtype.kind == "c":
        raise ef.InputError("Complex data not supported")
    cells = cells[:, None] if what == "y" and cells.ndim == 1 else cells
    if cells.ndim != 2:
        raise ef.InputError(f"{what} must be a matrix of rows. Reshape your data")
    if not cells.size:
        lack = "sample" if cells.shape[1] else "feature"
        raise ef.InputError(
            f"{what} has 0 {lack}(s) (shape={cells.shape}) while a minimum of 1 is required."
        )
    try:
        matrix = cells.astype(float)
    except ValueError:
        matrix = np.vectorize(_number_or_nan, otypes=[float])(cells)
    for i, j in np.argwhere(~np.isfinite(matrix))[:1]:
        place = f'{what}, row {i}, column "{_names(given, what.lower(), matrix)[j]}"'
        raise ef.InputError(f"{place}: {cells[i, j]} is NaN, inf or no number")
    return matrix


def _number_or_nan(cell: Any) -> float:
    try:
        return float(cell)
    except (ValueError, TypeError):
        return np.nan
