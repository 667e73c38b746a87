"""The cheapest stock that keeps a contract on interval availability at every base."""
