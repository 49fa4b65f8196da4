import workbench as wb
from workbench.papers import field_study


def examples() -> list:
    mapped = wb.poisson_network((0, 0, 3, 3), wb.FractureSet(count=6, size=1))
    options = {"generators": {"Poisson": field_study.poisson_like}, "physics": field_study.Physics(across=8)}
    return [field_study.compare_generators(mapped, realisations=1, **options)]
