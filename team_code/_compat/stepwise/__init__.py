"""The digitiser's steps as version 0.1.0 offered them, for programs that call them one by one.

They are imported under their old names, such as `team_code.paper.arrangement`, and know only pages of the 12
standard leads.
"""
