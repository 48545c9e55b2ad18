"""A stage of your own

A stage is plain Python, with loops and conditions, and it is stopped and resumed like the program's
own. This one lowers the area difference, as a drug in the inner leaflet does, until a cup forms.
"""

from dataclasses import dataclass, replace

import echinocyte as ec


@dataclass(frozen=True)
class Dose(ec.Stage):
    step: float = 0.002

    def run(self, run, shape):
        run.record(shape, "da0")
        while ec.measure(shape).shape_class == "discocyte":
            cell = replace(shape.cell, da0=shape.cell.da0 - self.step)
            shape = yield from run.do(ec.Quench(), run.changed(shape, cell))
            run.record(shape, "da0")
        return shape


result = ec.simulate(ec.Setup(preset="healthy", vertices=642, stages=[ec.Quench(), Dose()]))

labels = [f"{shape.cell.da0:.2%}: {ec.measure(shape).shape_class}" for shape in result.path]
print(*labels, sep="\n")
style = ec.Style(cutaway=True, view="side", size=720)
ec.save_row(result.path, "out/own_stage.png", style, labels=labels, columns=2)
