"""Text, LaTeX, MathML, JSON and figures, made from results on request."""

from jsymm.analysis.views import VIEWS
from jsymm.render import figure, html, latex, report, sympy_objects, text

VIEWS.update(
    report=report.analysis_report,
    text=text.analysis_text,
    latex=latex.document,
    html=html.analysis_html,
    orbit_html=html.orbit_html,
    figure=figure.plotly_figure,
    sympy=sympy_objects.exchange_matrix,
)
