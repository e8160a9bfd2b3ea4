// Norms to start from, each with the numbers of the game that it is for.
import { make, one } from "./elements.js";
import { fingerprint, fromMapping } from "./norm.js";

const settlement = (waste, raids) => ({ "game.waste_max": waste, "game.attack_probability": raids });
const pasture = (natural, worker) => ({ "game.natural_growth": natural, "game.worker_growth": worker });

// For settlement 1 the paper gives a range of amounts. For pasture it gives none, so those norms are
// the best runs in docs/reproduction/data/runs.csv.
const PRESETS = {
  settlement: [
    {
      name: "Paper: settlement 4",
      numbers: settlement(3.2, 0.5),
      norm: { hunter: { forager: -2.28, cleaner: 0.57, soldier: 0.42 } },
      hint: "Try dragging what hunters give cleaners to 0, and then far to the right. Can you beat the paper's norm?",
    },
    {
      name: "Paper: settlement 2",
      numbers: settlement(6, 0),
      norm: { hunter: { forager: -1.45, cleaner: 0.6 } },
      hint: "There is much waste here, and no raids. Try raising the attack probability, and see which rule is missing.",
    },
    {
      name: "Paper: settlement 1",
      numbers: settlement(0, 0),
      norm: { hunter: { forager: -1.45 } },
      hint: "With no waste and no raids, one rule gets everyone to hunt. Try how small it can be.",
    },
    {
      name: "Taking, not giving",
      numbers: settlement(3.2, 0.5),
      norm: { hunter: { forager: -2.28 }, cleaner: { hunter: -0.57 }, soldier: { hunter: -0.42 } },
      hint: "The same money moves as under the paper's norm, but the receivers take it. Try both among free riders.",
    },
    {
      name: "An income tax",
      numbers: settlement(3.2, 0.5),
      norm: { hunter: { forager: -2.28 }, tax: { per: "income", split: true, rules: { hunter: { cleaner: 0.15, soldier: 0.15 } } } },
      hint: "Hunters give a share of what they earn. Try comparing its inequality with that of the paper's norm.",
    },
  ],
  pasture: [
    {
      name: "Evolved: pasture 4",
      numbers: pasture(0.27, 0.27),
      norm: { worker: { greedy: -3.06, considerate: -2.4 } },
      hint: "Workers take their pay from the herders. Try moving either slider a little: the pasture is close to collapse.",
    },
    {
      name: "Evolved: pasture 3",
      numbers: pasture(0, 0.5),
      norm: { greedy: { worker: 2.33 }, worker: { considerate: -2.21 } },
      hint: "Nothing grows here without workers. Try paying them less.",
    },
    {
      name: "Evolved: pasture 2",
      numbers: pasture(0.5, 0),
      norm: { greedy: { considerate: 5.75 }, considerate: { considerate: -1.22 } },
      hint: "Workers are of no use here. Try lowering what greedy herders pay the considerate.",
    },
  ],
};

// The game's preset for these values of its keys, or else its first, or else no norm.
export function openingNorm(game, values = new Map()) {
  const presets = PRESETS[game] ?? [];
  const fitting = presets.find(({ numbers }) => Object.entries(numbers).every(([key, value]) => values.get(key) === value));
  return fromMapping((fitting ?? presets[0])?.norm ?? {});
}

export class Presets {
  #game;

  constructor(store, opening, opened) {
    Object.assign(this, { store, opening, opened });
  }

  show({ controls }) {
    const values = new Map(controls.map(({ key, value }) => [key, value]));
    if (!this.presets || values.get("game.name") !== this.#game) this.#fill(values.get("game.name"));
    const isShown = ({ norm, numbers = {} }) =>
      fingerprint(fromMapping(norm)) === fingerprint(this.store.state) && Object.entries(numbers).every(([key, value]) => values.get(key) === value);
    this.presets.forEach((preset, n) => (one("#presets").children[n].ariaPressed = isShown(preset)));
    // The last hint stays while it is being followed.
    const hint = this.presets.find(isShown)?.hint ?? (one("#hint").textContent || "Try dragging a slider to where its curve is highest.");
    one("#hint").textContent = this.opening.fixed ? "This config's fixed roles are left out: here agents learn. Try giving them a norm." : hint;
  }

  #fill(game) {
    const own = { name: "The config's", norm: this.opening.norm, hint: "Try dragging a slider to where its curve is highest." };
    const none = { name: "No norm", norm: {}, hint: "Try choosing a cell of the matrix, to see what a rule there would do. Or let evolution search, below." };
    const hasOwn = Object.keys(own.norm).length > 0 && game === this.opened.get("game.name");
    [this.#game, this.presets] = [game, [...(hasOwn ? [own] : []), ...(PRESETS[game] ?? []), none]];
    one("#hint").textContent = "";
    one("#presets").replaceChildren(...this.presets.map((preset) => make("button", { type: "button", onclick: () => this.#load(preset) }, preset.name)));
  }

  #load({ norm, numbers = {} }) {
    this.store.edit((state) => {
      Object.assign(state, fromMapping(norm));
      for (const [key, value] of Object.entries(numbers)) {
        if (value === this.opened.get(key)) delete state.changes[key];
        else state.changes[key] = value;
      }
    });
  }
}
