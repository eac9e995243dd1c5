"""Draw the figure at the top of the README: ``python -m book.readme_figure``."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import gaptools as gt


def main() -> None:
    model = gt.simulation.Clayton(tau=0.5)
    data = model.sample(3000, gt.simulation.Uniform(4), seed=1)
    began = data.take(data.events[:, 0] & (data.gaps[:, 0] <= 2.5))
    curves = {
        "Schaubel-Cai, with censoring weights": gt.schaubel_cai(data).given_at_most(2.5),
        "Kaplan-Meier on the same second gaps": gt.kaplan_meier(
            began.gaps[:, 1], began.events[:, 1]
        ),
    }

    plt.style.use("gaptools.book")
    fig, ax = plt.subplots(figsize=(7, 3))
    for label, curve in curves.items():
        curve.plot(ax, stop=1.5, at_risk=False, label=label)
    years = np.linspace(0, 1.5)
    ax.plot(years, model.given_at_most(2.5).survival(years), "k--", label="truth")
    ax.set(xlabel="Second gap (years), given a first gap of at most 2.5 years")
    ax.set(title="3,000 synthetic subjects with dependent gaps", xlim=(0, 1.5), ylim=(0, 1))
    ax.legend()
    fig.savefig(Path(__file__).parent / "_static" / "bias.png", dpi=110)


if __name__ == "__main__":
    main()
