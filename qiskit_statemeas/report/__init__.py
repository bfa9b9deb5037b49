"""What people see of a result: the summary, the notebook table, figures and the HTML page."""
