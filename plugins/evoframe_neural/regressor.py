"""A regressor with scikit-learn's conventions, which does not need scikit-learn."""

import warnings
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

import evoframe as ef
from evoframe_neural.arrays import as_matrix, column_names, has_feature_names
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
        inputs, outputs = as_matrix(X, "X"), as_matrix(y, "y")
        if len(inputs) != len(outputs):
            raise ef.InputError(f"X has {len(inputs)} rows, but y has {len(outputs)}")
        input_names = column_names(X, "X", inputs.shape[1])
        output_names = column_names(y, "y", outputs.shape[1])

        training = Training(
            columns=(columns_of(input_names, inputs), columns_of(output_names, outputs)),
            rows=(inputs, outputs),
            hidden=np.atleast_1d(self.hidden).tolist(),
            activation=self.activation,
            decay=self.decay,
            weight_range=self.weight_range,
        )
        training.warn_of_overfitting()
        self.result_ = ef.minimize(
            training, algorithm=self.algorithm, budget=self.budget, seed=_seed(self.random_state)
        )
        assert self.result_.x is not None

        self.network_: Network = training.network(self.result_.x)
        self.n_features_in_ = inputs.shape[1]
        self._flat = np.asarray(y).ndim == 1  # predictions then come as a vector too
        if has_feature_names(X):
            self.feature_names_in_ = np.array(input_names, object)
        elif hasattr(self, "feature_names_in_"):  # from an earlier fit
            del self.feature_names_in_
        return self

    def predict(self, X: ArrayLike) -> ef.Array:
        if not hasattr(self, "network_"):
            raise _not_fitted_error("this NetworkRegressor is not fitted yet: call fit first")
        inputs = as_matrix(X, "X")
        expected = [column.name for column in self.network_.inputs]
        if inputs.shape[1] != len(expected):
            raise ef.InputError(
                f"X has {inputs.shape[1]} features, but NetworkRegressor is expecting "
                f"{len(expected)} features as input"
            )
        both_named = hasattr(X, "columns") and hasattr(self, "feature_names_in_")
        if both_named and column_names(X, "X", inputs.shape[1]) != expected:
            raise ef.InputError(f"the columns must be {expected}, in that order")
        predicted = self.network_.predict(inputs)
        return predicted[:, 0] if self._flat else predicted

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The coefficient of determination, averaged over the outputs."""
        observed = as_matrix(y, "y")
        weights = None if sample_weight is None else np.asarray(sample_weight)
        with warnings.catch_warnings(action="ignore", category=ef.EvoframeWarning):
            errors = self.predict(X).reshape(observed.shape) - observed
        mean_squared_error = np.average(errors**2, axis=0, weights=weights)
        mean = np.average(observed, axis=0, weights=weights)
        variance = np.average((observed - mean) ** 2, axis=0, weights=weights)
        # As in scikit-learn, a constant output scores 1 if it is met exactly, and otherwise 0.
        unexplained = np.where(mean_squared_error > 0, 1.0, 0.0)
        varies = variance > 0
        unexplained[varies] = mean_squared_error[varies] / variance[varies]
        return float(1 - unexplained.mean())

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


def _seed(random_state: Any) -> Any:
    """The run's seed: a number or None as it is, and 32 bits drawn from a random generator."""
    if isinstance(random_state, np.random.RandomState | np.random.Generator):
        return int.from_bytes(random_state.bytes(4))
    return random_state


def _not_fitted_error(message: str) -> Exception:
    """scikit-learn's own error where that is installed, since its tools look for it."""
    try:
        from sklearn.exceptions import NotFittedError
    except ImportError:
        return ef.InputError(message)
    error: Exception = NotFittedError(message)
    return error
