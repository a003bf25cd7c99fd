"""The wording of warnings about the classical fit, the effects and the estimate of the Bayes factor."""

_SIMPLER = (
    "It would help to adjust for fewer covariates, to merge rare levels, to keep measurements numeric "
    "instead of cutting them into groups, or to choose the minimal training-sample rule."
)
_USE_AUTO = "Use the method auto for a figure to report."


def _remedy(fixed_length: bool) -> str:
    """Return the advice for an unreliable run, which depends on whether the user fixed the chain length."""
    return (
        "Ask for a precision instead of a chain length, or for a longer chain." if fixed_length else _SIMPLER
    )


def chains_strayed() -> str:
    return f"The chains could not be kept near the data. {_SIMPLER}"


def maximum_missed() -> tuple[str, str]:
    return (
        "The simulation disagrees with the classical fit: its draws do not reach the coefficients that fit "
        "the data best.",
        "Look for a mistyped measurement, put a skewed one on the log scale, or cut it into groups.",
    )


def few_training_samples(effective: float, fixed_length: bool) -> str:
    return (
        "Too few of the simulated training samples came near the data to pin the Bayes factor down "
        f"(in effect {effective:,.0f}; it takes a few dozen, and several hundred for a small error). "
        f"{_remedy(fixed_length)}"
    )


def chains_not_mixed(r_hat: float, fixed_length: bool) -> str:
    return f"The chains have not mixed (R-hat {r_hat:.2f}). {_remedy(fixed_length)}"


def heavy_weights(pareto_k: float, fixed_length: bool) -> str:
    return (
        f"A few training samples weigh heavily (Pareto k {pareto_k:.1f}), so the error may be understated. "
        f"{_remedy(fixed_length)}"
    )


def wide_allowance() -> str:
    return (
        "The answer is rougher than was asked. Its error includes an allowance for what simulation cannot "
        "show where cells are very large or the data are separated, and a longer run does not shrink that. "
        "With large cells, the minimal training-sample rule needs no allowance."
    )


def short_chain(needed: float) -> str:
    rounded = float(f"{needed:.1e}")
    return f"The answer is rough at this chain length. About {rounded:,.0f} transitions would settle it."


def budget_spent() -> str:
    return (
        "The budget of work ran out before the precision was reached, so the answer is rough. A chain "
        "length several times this run's would narrow the error."
    )


def stopped_early() -> tuple[str, str]:
    return (
        "The run was stopped early, and its error is that of the shorter run.",
        "Running it again, or its command, goes to the end and gives slightly different numbers.",
    )


def few_prior_draws(effective: float) -> str:
    return (
        f"In effect only {effective:,.0f} of the prior's draws came near the data, so the ergodic average "
        "cannot be trusted. It needs several hundred. Use the method auto, or a far longer chain."
    )


def kernel_bias() -> str:
    return (
        "This estimate smooths the priors with a kernel, as the paper does. That biases it, usually towards "
        f"H0 and the more so with many coefficients, and the error does not cover the bias. {_USE_AUTO}"
    )


def few_kernel_draws() -> str:
    return "A few draws carry the whole sum, so this estimate cannot be trusted even as an approximation."


def schwarz_ignores_priors() -> str:
    return (
        "Schwarz's approximation (BIC) ignores the integral priors. It has no Monte Carlo error, but it can "
        f"miss their log Bayes factor by several units, the more so in large studies. {_USE_AUTO}"
    )
