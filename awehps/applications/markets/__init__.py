"""Reserve markets and price making: bids, clearing and settlement (after Siemensma 2022)."""
