"""The cost of each signal against its cut-off, as one page that needs no network."""

import plotly.graph_objects as go
from plotly.colors import qualitative
from plotly.subplots import make_subplots

from algorithms.tug.landmarks import TRANSITIONS
from streamer.offline.tuning.study import Study

_COLUMNS = 3
_TITLE = "Timed Up and Go: error against cut-off"


def cost_page(study: Study) -> str:
    """A panel per transition and a line per signal; a dot marks each landmark that was chosen."""
    rows = -(-len(TRANSITIONS) // _COLUMNS)
    titles = [name.replace("_", " ") for name in TRANSITIONS]
    figure = make_subplots(
        rows, _COLUMNS, subplot_titles=titles, vertical_spacing=0.13, horizontal_spacing=0.07
    )
    palette = [*qualitative.D3, *qualitative.Dark2]
    colours: dict[str, str] = {}
    for index, fit in enumerate(study.fits):
        place = {"row": index // _COLUMNS + 1, "col": index % _COLUMNS + 1}
        chosen = {landmark.signal for landmark in fit.landmarks}
        for signal, level, cutoffs_hz, costs_s in fit.curves:
            new = signal not in colours
            colour = colours.setdefault(signal, palette[len(colours)])
            point = "first extremum" if level is None else f"{level:.0%} of the peak"
            shared = {
                "name": signal,
                "legendgroup": signal,
                "hovertemplate": f"{point}<br>%{{x:.2f}} Hz: %{{y:.0f}} ms",
            }
            costs_ms = (costs_s * 1000).round(1)
            line = go.Scatter(
                x=cutoffs_hz, y=costs_ms, mode="lines", line_color=colour, showlegend=new, **shared
            )
            figure.add_trace(line, **place)
            if signal in chosen:
                least = [int(costs_s.argmin())]
                dot = {"mode": "markers", "marker": {"color": colour, "size": 10}, "showlegend": False}
                figure.add_trace(go.Scatter(x=cutoffs_hz[least], y=costs_ms[least], **dot, **shared), **place)
    figure.update_xaxes(type="log", title_text="cut-off (Hz)", tickvals=[0.3, 0.5, 1, 2, 3, 5, 10])
    figure.update_yaxes(title_text="RMS error (ms)", rangemode="tozero")
    note = f"Fitted to all {len(study.default_errors_s)} tests. Dots are the landmarks in the config file."
    figure.update_layout(template="plotly_white", height=300 * rows, title=f"{_TITLE}<br><sup>{note}</sup>")
    body = figure.to_html(
        full_html=False, include_plotlyjs=True, div_id="costs", config={"displaylogo": False}
    )
    head = f'<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n<title>{_TITLE}</title>'
    return f"{head}\n{body}\n</html>\n"
