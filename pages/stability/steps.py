"""The steps of the lesson on chain length."""

# For each step: what it shows, its estimators, its lengths, and the runs at each length. On the breast cancer
# sample a Rao-Blackwell run of under about 7,000 transitions widens its error, so the lengths start above
# that.
STEPS = {
    "1. How long is long enough?": (
        "The same question is answered again and again, with ever longer chains. Watch the answers close"
        " in on the accurate value.",
        ["rao-blackwell"],
        [10_000, 40_000, 160_000],
        40,
    ),
    "2. Noise and bias": (
        "The paper smooths its priors with a kernel. Its answers can agree closely with each other, on a"
        " value that is off. A longer chain cures noise, but bias fades far more slowly.",
        ["rao-blackwell", "kde"],
        [10_000, 40_000],
        20,
    ),
    "The paper's Table 2": (
        "The paper's own recipe and lengths. On the breast cancer sample, its published figures stand"
        " beside ours.",
        ["kde"],
        [1000, 5000, 10_000],
        50,
    ),
}
