// The shocks, each a step and the numbers that change from then on.
import { labelOf } from "./controls.js";
import { button, make, one, problemSlot, select, ViewList } from "./elements.js";
import { NumberBox } from "./number_box.js";

const LIFELONG = ["learning.steps", "learning.window", "sanctioning.non_enforcers"];

export class Shocks {
  // configured: the config's own shocks.
  constructor(store, configured) {
    Object.assign(this, { store, configured });
    this.list = new ViewList(one("#shocks > div"), ({ number, keys }) => this.#view(number, keys));
    one("#shocks .actions button").onclick = () => {
      const { key, value } = this.numbers[0];
      this.#change("edit", (shocks) => shocks.push({ step: Math.floor(this.steps / 2), [key]: this.#halfOrDouble(key, value) }));
    };
  }

  show({ controls }) {
    const isNumber = ({ key, kind }) => /^(game|learning|sanctioning)\./.test(key) && ["int", "float"].includes(kind);
    this.numbers = controls.filter((control) => isNumber(control) && !LIFELONG.includes(control.key));
    this.steps = controls.find(({ key }) => key === "learning.steps").value;
    const items = this.#shocks.map((shock, number) => ({ shock, number, keys: Object.keys(shock).filter((key) => key !== "step") }));
    this.list.show(items, ({ number, keys }) => JSON.stringify([number, keys, this.numbers.map(({ key }) => key)]));
  }

  get #shocks() {
    return this.store.state.changes.shocks ?? this.configured;
  }

  // So that a new shock shows at once.
  #halfOrDouble(key, value) {
    const { kind, high } = this.numbers.find((control) => control.key === key);
    const changed = high === null ? 2 * value || 1 : value / 2 || Math.min(high, 1) / 2;
    return kind === "int" ? Math.ceil(changed) : changed;
  }

  #change(how, change) {
    const shocks = structuredClone(this.#shocks);
    change(shocks);
    this.store[how]((state) => (state.changes.shocks = shocks));
  }

  #view(number, keys) {
    const problem = problemSlot(`shocks.${number}`);
    const box = (key, label, step) =>
      new NumberBox({ label: `${label} of shock ${number + 1}`, step, problem, set: (value) => this.#change("drag", (shocks) => (shocks[number][key] = value)) });
    const boxes = new Map([["step", box("step", "Step", 10)], ...keys.map((key) => [key, box(key, "Value", 0.1)])]);
    const rename = (old, key) =>
      this.#change("edit", (shocks) => {
        delete shocks[number][old];
        shocks[number][key] = this.#halfOrDouble(key, this.numbers.find((control) => control.key === key).value);
      });
    const part = (key) => {
      const choice = select(this.numbers.map((control) => [control.key, labelOf(control.key)]), { ariaLabel: `Number of shock ${number + 1}` });
      Object.assign(choice, { value: key, onchange: () => rename(key, choice.value) });
      return [choice, "is", boxes.get(key).element];
    };
    const remove = button("remove", `Remove shock ${number + 1}`, () => this.#change("edit", (shocks) => shocks.splice(number, 1)), "×");
    return {
      element: make("div", {}, make("div.terms", {}, "From step", boxes.get("step").element, ...keys.flatMap(part), remove), problem),
      show: ({ shock }) => boxes.forEach((own, key) => own.show(shock[key])),
    };
  }
}
