import tempfile
from pathlib import Path

import pandas as pd
from baton import File, service
from sales.cleaning import tidy
from sales.money import in_euros


@service(returns="table")
def clean(orders: File) -> File:
    """Drops repeated and cancelled orders."""
    path = Path(tempfile.mkdtemp(), "table.csv")
    tidy(pd.read_csv(orders)).to_csv(path, index=False)
    return File(path)


@service(returns="revenue")
def summarise(table: File) -> dict[str, float]:
    """Adds up each region's revenue, in euros."""
    orders = pd.read_csv(table)
    totals = in_euros(orders).groupby(orders["region"]).sum()
    return {str(region): round(total, 2) for region, total in totals.items()}
