from dataclasses import dataclass

import torchnorms as tn


@dataclass(frozen=True)
class Farm(tn.Game):
    roles, steps = ("farmer", "idler"), 12

    soil: tn.Map = tn.parameter(1.0, "Each cell's yield.", low=0)
    rent: tn.DataFile | None = tn.parameter(None, "What an idler gets.")

    def initial_field(self):
        return {"soil": self.soil, "rent": float(self.rent.read_text()) if self.rent else 0.0}

    def earn(self, field, day):
        return day.plays("farmer") * field["soil"] + day.plays("idler") * field["rent"], field
