"""The paper's experiments, and the solvers on them."""
