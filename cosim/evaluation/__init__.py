"""From records to KPIs, conclusions and the folder of results."""
