"""One look for every figure, in the book and in the report."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullLocator
from scipy import stats

# Okabe and Ito's colours, which stay distinct under the common forms of colour blindness.
# Blue and vermilion mean men and women, and nothing else.
MEN, WOMEN = "#0072B2", "#D55E00"
GREEN, PURPLE, AMBER, SKY = "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
INK, GREY = "#222222", "#999999"
SERIES = [INK, GREEN, AMBER, PURPLE, SKY]
SEXES = {"men": MEN, "women": WOMEN}

WIDTH = 6.4  # inches: narrow enough that labels stay legible on a phone

RC: dict[Any, Any] = {
    "figure.figsize": (WIDTH, 3.2),
    "figure.constrained_layout.use": True,
    "figure.facecolor": "white",
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={SERIES})",
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.8,
}


def log_axis(ax: Axes, which: str, ticks: list[float]) -> None:
    """Give the "x" or "y" axis a log scale labelled with plain numbers."""
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_ticks(ticks)
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_locator(NullLocator())


def forest(ax: Axes, position: Any, estimates: Any, color: Any = INK, **options: Any) -> None:
    """Draw rows of (centre, low, high) as points on horizontal bars."""
    centre, low, high = zip(*estimates, strict=True)
    ax.hlines(position, low, high, color=color, linewidth=1.4)
    ax.plot(centre, position, **{"marker": "o", "ms": 4.5, "ls": "", "color": color, **options})


def band(ax: Axes, x: Any, estimates: Any, color: Any = INK, **options: Any) -> None:
    """Draw (centre, low, high) curves as a line in its shaded interval."""
    centre, low, high = estimates
    ax.fill_between(x, low, high, color=color, alpha=0.18, linewidth=0)
    ax.plot(x, centre, color=color, **options)


def density(ax: Axes, x: Any, draws: Any, **options: Any) -> None:
    """Draw a smoothed density over x. Its height means little, so it gets no axis."""
    ax.plot(x, stats.gaussian_kde(draws)(x), **{"linewidth": 1.4, **options})
    ax.set_yticks([])
    ax.spines.left.set_visible(False)
    ax.locator_params("x", nbins=3)
    ax.margins(y=0.02)


def indices(ax: Axes, found: Any, title: str) -> None:
    """Draw one outcome's pooled Sobol' indices as pairs of bars."""
    places = np.arange(found.sizes["parameter"])
    bars = {"first": (-0.2, INK, "first-order"), "total": (0.2, GREEN, "total")}
    for order, (shift, colour, name) in bars.items():
        centre, low, high = found.sel(order=order).to_numpy().T
        ax.barh(places + shift, centre, 0.4, color=colour, label=name)
        ax.hlines(places + shift, low, high, color=AMBER, linewidth=1.4)
    ax.set_yticks(places, map(label, found["parameter"].to_numpy()))
    ax.set(title=title, xlabel="Share of variance", xlim=(0, 1.03), ylim=(len(places) - 0.4, -0.6))


REGIONS = {"L": GREEN, "M": INK, "U": PURPLE}
CAUSES = {"progression": PURPLE, "detection": AMBER, "mixing": GREEN, "smear_positivity": GREY}
ALL_CAUSES = {"progression": PURPLE, "exposure": SKY} | CAUSES
_NAMES = {
    "mu_t": "TB mortality",
    "gamma": "self-cure",
    "epsilon": "fast progression",
    "kappa": "stabilisation",
    "nu": "reactivation",
    "omega": "relapse",
    "alpha": "progression ratio",
    "eta": "exposure ratio",
    "beta": "contact rate",
    "pi": "detection ratio",
    "c": "own-sex contacts",
    "rho": "assortativity",
    "p": "share detected",
    "psi": "reinfection",
    "r0": "reproduction number",
}


def symbol(name: str) -> str:
    """A transmission parameter's symbol, in TeX."""
    if name == "r0":
        return "$R_0$"
    return f"${name}$" if len(name) == 1 else rf"$\{name}$"


def label(name: str) -> str:
    """A transmission parameter's symbol and short name."""
    return f"{symbol(name)}, {_NAMES[name]}"


def causes(ax: Axes, parts: dict[str, Any]) -> None:
    """Draw each cause's (centre, low, high) part of the gap as a bar."""
    shown = ALL_CAUSES if "exposure" in parts else CAUSES
    centre, low, high = np.transpose([parts[cause] for cause in shown])
    places = np.arange(len(shown))
    ax.barh(places, centre, 0.65, color=list(shown.values()))
    ax.hlines(places, low, high, color=INK, linewidth=1.2)
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_yticks(places, [cause.replace("_", " ") for cause in shown])
    ax.set_ylim(len(places) - 0.5, -0.5)
