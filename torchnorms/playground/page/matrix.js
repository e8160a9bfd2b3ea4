// The plain matrix or a clause's: a box for each pair of roles, and under them a slider for each rule.
import { make, roleTag, ViewList } from "./elements.js";
import { ruleKey, setAmount } from "./norm.js";
import { NumberBox } from "./number_box.js";
import { RuleSlider } from "./rule_slider.js";

const TINTS = { 1: "37 99 235", "-1": "194 65 12" }; // of a reward and of a punishment

export class Matrix {
  #cells = [];

  constructor(store, clause, { roles, colours }) {
    Object.assign(this, { store, clause, problem: make("p.problem") });
    const heading = (scope, n) => make("th", { scope }, roleTag(colours[n], roles[n]));
    const row = (actor, n) => make("tr", {}, heading("row", n), ...roles.map((target) => make("td", {}, this.#box({ clause, actor, target }))));
    const table = make("table", {}, make("tr", {}, make("td.corner", {}, "who ↓ whom →"), ...roles.map((_, n) => heading("col", n))), ...roles.map(row));
    const colourOf = (role) => colours[roles.indexOf(role)];
    this.sliders = new ViewList(make("ul.rules"), (rule) => new RuleSlider(store, rule, [rule.actor, rule.target].map(colourOf)));
    this.element = make("div", {}, make(roles.length > 4 ? "div.matrix.many" : "div.matrix", {}, table), this.problem, this.sliders.parent);
  }

  show({ most }) {
    const rules = this.store.state.rules.filter((rule) => rule.clause === this.clause);
    const amounts = new Map(rules.map((rule) => [ruleKey(rule), rule.amount]));
    for (const { place, box } of this.#cells) {
      const amount = amounts.get(ruleKey(place)) ?? 0;
      box.show(amount);
      box.element.style.background = amount ? `rgb(${TINTS[Math.sign(amount)]} / ${0.1 + 0.3 * Math.sqrt(Math.min(Math.abs(amount) / most, 1))})` : "";
    }
    this.sliders.show(rules.map((rule) => ({ ...rule, most })), ruleKey);
  }

  #box(place) {
    const label = `${place.actor} to ${place.target}${place.clause && ` in ${place.clause}`}`;
    const set = (amount) => this.store.drag((state) => setAmount(state, place, amount));
    const box = new NumberBox({ label, set, blank: 0, problem: this.problem });
    box.element.placeholder = "·";
    box.element.onclick = () => this.#offer(place);
    this.#cells.push({ place, box });
    return box.element;
  }

  // A slider for an empty cell shows what a rule there would do, in place of the last such slider.
  #offer(place) {
    if (this.store.state.rules.some((rule) => ruleKey(rule) === ruleKey(place))) return;
    this.store.drag((state) => {
      state.rules = state.rules.filter((rule) => rule.amount || rule.clause !== place.clause);
      setAmount(state, place, 0);
    });
  }
}
