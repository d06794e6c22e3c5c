"""Text, LaTeX, MathML, JSON and figures, made from results on request."""
