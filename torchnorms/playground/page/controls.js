// A control for each key that the server declares, in the group that the key's section names.
import { Scale } from "./charts.js";
import { all, button, make, one, problemSlot, select, ViewList } from "./elements.js";
import { NumberBox } from "./number_box.js";
import { openingNorm } from "./presets.js";

const LABELS = {
  "game.name": "game",
  "learning.name": "learning rule",
  "evaluation.replicates": "lifetimes",
  "rivals.shares": "share at the start",
  rivals: "free riders, or the config's rivals",
};
// A new choice for one of these has keys of its own, in place of those with these beginnings.
const SWITCHES = { "game.name": ["game.", "shocks"], "learning.name": ["learning.temperature", "learning.revising"], topology: ["grid.", "network."], rivals: ["rivals."] };

export const labelOf = (key) => LABELS[key] ?? key.slice(key.indexOf(".") + 1).replaceAll("_", " ");

export class Controls {
  // opened: the value that each key has before any change.
  constructor(store, opened) {
    Object.assign(this, { store, opened });
    this.groups = all("[data-group]").map((group) => ({
      sections: group.dataset.group.split(" "),
      list: new ViewList(one("div", group), (declared) => new Control(this, declared)),
    }));
  }

  show({ controls }) {
    for (const { sections, list } of this.groups) {
      list.show(controls.filter(({ key }) => sections.includes(key.split(".")[0])), ({ key, meaning }) => key + meaning);
    }
  }

  // `undefined` takes the change back.
  set(how, key, value) {
    this.store[how]((state) => {
      const isSwitch = Object.hasOwn(SWITCHES, key);
      for (const other of Object.keys(state.changes)) if (isSwitch && SWITCHES[key].some((start) => other.startsWith(start))) delete state.changes[other];
      if (value === undefined || (isSwitch && value === this.opened.get(key))) delete state.changes[key];
      else state.changes[key] = value;
      if (key === "game.name") Object.assign(state, openingNorm(value ?? this.opened.get(key)));
    });
  }
}

class Control {
  #reach = 0; // of a slider whose key has no limit near its value; it only grows

  constructor(controls, declared) {
    const { key, kind, choices, meaning } = declared;
    const [id, problem, onchange] = [`control ${key}`, problemSlot(key), (read) => () => controls.set("edit", key, read())];
    Object.assign(this, { controls, declared });
    if (choices.length) {
      const listed = [...new Set([controls.opened.get(key) ?? choices[0], ...choices])];
      const options = listed.map((choice) => [choice, choice.split(":").at(-1).replaceAll("_", " ")]);
      this.input = select(options, { id, onchange: onchange(() => this.input.value) });
    } else if (kind === "bool") {
      this.input = make("input", { id, type: "checkbox", onchange: onchange(() => this.input.checked) });
    } else {
      const set = (value) => controls.set("drag", key, value);
      this.box = new NumberBox({ label: null, set, step: kind === "int" ? 1 : 0.1, problem });
      this.input = Object.assign(this.box.element, { id });
      this.range = make("input", { type: "range", ariaLabel: `Slider, ${labelOf(key)}`, oninput: () => set(Number(this.range.value)) });
    }
    this.reset = button("reset", `Reset ${labelOf(key)}`, () => controls.set("edit", key, undefined), "↺");
    const label = make("label", { htmlFor: id, title: key }, labelOf(key));
    const about = make("small", {}, meaning.replaceAll("`", ""), " ", limits(declared));
    this.element = make("div.control", {}, label, this.range ?? make("span"), this.input, this.reset, about, problem);
    this.element.classList.toggle("choice", !this.range);
    this.element.dataset.key = key;
  }

  show({ key, value: configured }) {
    const { changes } = this.controls.store.state;
    const value = changes[key] ?? configured;
    this.reset.disabled = !Object.hasOwn(changes, key);
    if (!this.box) return (this.input[this.declared.kind === "bool" ? "checked" : "value"] = value);
    this.box.show(value);
    if (!this.#reach || Math.abs(value) > this.#reach) this.#fit(value);
    this.range.value = value;
  }

  #fit(value) {
    const { low, high, kind } = this.declared;
    const times = this.declared.key === "learning.steps" ? 10 : 3; // free riders take that long
    this.#reach = new Scale([Math.max(times * Math.abs(value), value && kind !== "int" ? 1 : 10)]).ticks.at(-1);
    const [min, max] = [Math.max(low ?? -Infinity, -this.#reach), Math.min(high ?? Infinity, this.#reach)];
    const whole = this.declared.key === "network.degree" ? 2 : 1; // most generators need an even one
    const step = kind === "int" ? whole : 10 ** Math.floor(Math.log10((max - min) / 50));
    Object.assign(this.range, { min: Number((Math.ceil(min / step) * step).toPrecision(12)), max, step });
  }
}

function limits({ low, high }) {
  const [least, most] = [low, high].map((limit) => (limit === null || Math.abs(limit) >= 1e7 ? null : limit.toLocaleString("en", { maximumSignificantDigits: 7 })));
  if (least === null) return most === null ? "" : `At most ${most}.`;
  return most === null ? `At least ${least}.` : `From ${least} to ${most}.`;
}
