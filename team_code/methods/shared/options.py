"""The switches of the shared parts."""

from dataclasses import dataclass, fields

from team_code.learning.options import option


@dataclass(frozen=True, kw_only=True)
class SharedParts:
    """Options to inherit beside `Recipe`. All are off, as a published method has them."""

    windows: bool = option(
        False, "Classify the whole record in windows. One window is enough for a premature beat"
    )
    band_pass: bool = option(False, "Filter the signal to 0.3 to 38 Hz, which makes devices alike")
    augment: bool = option(False, "Vary the gain, electrode positions, baseline and noise in training")
    missing_leads: bool = option(
        False, "Hide leads in training, as on paper or a smaller device, and derive missing limb leads"
    )
    label_mask: bool = option(
        False, "Learn how each source labels, and leave out of its loss the classes that it does not label"
    )
    extra_labels: bool = option(False, "Also learn common labels outside the class set, as auxiliary targets")
    calibrate: bool = option(False, "Calibrate the probabilities on the validation records")
    reward_decision: bool = option(
        False, "Choose the Challenge's labels by their expected reward, and any others by tuned thresholds"
    )


ALL_PARTS = dict.fromkeys((part.name for part in fields(SharedParts)), True)
