"""Results for people: the words and tables of the terminal, Plotly figures, and the HTML report."""
