import pandas as pd


def tidy(orders: pd.DataFrame) -> pd.DataFrame:
    latest = orders.drop_duplicates("order", keep="last")
    return latest[latest["status"] != "cancelled"]
