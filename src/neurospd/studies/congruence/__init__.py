"""Do congruence networks decode motor imagery on a subject never seen?"""
