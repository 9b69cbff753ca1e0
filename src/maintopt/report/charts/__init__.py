"""The Plotly figures of each kind of answer. Only a page imports these modules."""
