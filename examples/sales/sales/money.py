from pathlib import Path

import pandas as pd

RATES = pd.read_csv(Path(__file__).with_name("rates.csv"), index_col="currency")["euros"].to_dict()


def in_euros(orders: pd.DataFrame) -> pd.Series:
    return orders["amount"] * orders["currency"].map(lambda currency: RATES[currency])
