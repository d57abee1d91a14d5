"""The 2020 Challenge's training hook. twelvelead.toml chooses what it trains."""

from team_code.challenges.hooks import train_from_settings


def train_12ECG_classifier(input_directory: str, output_directory: str) -> None:
    train_from_settings(input_directory, output_directory)
