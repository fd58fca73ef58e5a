from cpsat_omars import Constraint, Problem, find_design


class Bounded(Constraint):
    def constrain(self, new):
        for columns in new.column_sets(3):
            new.abs_at_most(new.j(*columns), LIMIT)


for LIMIT in (0, 4):  # noqa: B007, since the class reads it
    print(find_design(Problem.of(12), 6, models=[Bounded()]).outcome)
