"""More old names, in the form of `old_names.py`."""

NAMES = {"clinical.criterion": {"measured_part": "_compat.evidence:measured_part"}}
MEMBERS = {"interpretation.diagnosis": "_compat.evidence:restore_diagnosis"}
