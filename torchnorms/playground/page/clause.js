// A clause: when it applies, what multiplies its amounts, and its matrix.
import { button, make, problemSlot, select } from "./elements.js";
import { Matrix } from "./matrix.js";
import { NumberBox } from "./number_box.js";

export class ClauseView {
  constructor(store, name, setting) {
    Object.assign(this, { store, name, setting, matrix: new Matrix(store, name, setting) });
    const problem = problemSlot(`norm.${name}`);
    const choice = (label, none, said, onchange) =>
      select([["", none], ...setting.quantities.map((one) => [one, said(one)])], { ariaLabel: `${label}, ${name}`, onchange });
    const bound = (key) => new NumberBox({ label: `${key}, ${name}`, blank: null, problem, set: (value) => this.#set("drag", { [key]: value }) });

    this.when = choice("Applies", "always", (one) => `if the payer's ${one} is`, () => this.#setCondition(this.when.value));
    this.per = choice("Amounts", "fixed", (one) => `times the payer's ${one}`, () => this.#set("edit", { per: this.per.value || null }));
    this.split = make("input", { type: "checkbox", onchange: () => this.#set("edit", { split: this.split.checked || null }) });
    [this.above, this.below] = [bound("above"), bound("below")];
    this.bounds = make("span.bounds", {}, "above", this.above.element, "below", this.below.element);
    this.element = make(
      "div.clause",
      {},
      make("div.said", {}, make("h3", {}, name), button("remove", `Remove ${name}`, () => this.#remove(), "×")),
      make("div.terms", {}, "It applies", this.when, this.bounds),
      make("div.terms", {}, "Amounts are", this.per, make("label", {}, this.split, " split among the receivers")),
      problem,
      this.matrix.element,
    );
  }

  show({ when = "", above = null, below = null, per = "", split = false }) {
    [this.when.value, this.per.value, this.split.checked, this.bounds.hidden] = [when, per, split, !when];
    this.above.show(above);
    this.below.show(below);
    this.matrix.show({ most: per ? 1 : this.setting.most });
  }

  // A condition needs a bound, and a bound a condition.
  #setCondition(when) {
    if (!when) this.#set("edit", { when: null, above: null, below: null });
    else this.#set("edit", this.bounds.hidden ? { when, above: 1 } : { when });
  }

  #set(how, terms) {
    const changed = (clause) => Object.fromEntries(Object.entries({ ...clause, ...terms }).filter(([, value]) => value !== null));
    this.store[how]((state) => (state.clauses = state.clauses.map((clause) => (clause.name === this.name ? changed(clause) : clause))));
  }

  #remove() {
    this.store.edit((state) => {
      state.clauses = state.clauses.filter((clause) => clause.name !== this.name);
      state.rules = state.rules.filter((rule) => rule.clause !== this.name);
    });
  }
}
