"""Methods measured against the true price, against each other and against their papers."""

from asianlat.study.comparison import Comparison, compare
from asianlat.study.rates import Convergence, convergence
from asianlat.study.trials import Trial

__all__ = ["Comparison", "Convergence", "Trial", "compare", "convergence"]
