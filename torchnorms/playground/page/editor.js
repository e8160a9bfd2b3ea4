// The whole norm: its plain matrix, its clauses, and one scale for all of their sliders.
import { Scale } from "./charts.js";
import { ClauseView } from "./clause.js";
import { one, ViewList } from "./elements.js";
import { Matrix } from "./matrix.js";
import { ruleKey } from "./norm.js";

const NEW_NAMES = ["clause_1", "clause_2", "clause_3", "clause_4"]; // as many as a norm may have

export class Editor {
  constructor(store) {
    this.store = store;
    this.plain = new ViewList(one("#plain"), () => new Matrix(store, "", this.setting));
    this.clauses = new ViewList(one("#clauses"), ({ name }) => new ClauseView(store, name, this.setting));
    one("#add-clause").onclick = () =>
      store.edit(({ clauses }) => {
        const name = NEW_NAMES.find((free) => clauses.every((clause) => clause.name !== free));
        clauses.push({ name, per: "income", split: true });
      });
  }

  show(setting) {
    const [{ clauses, rules }, game] = [this.store.state, JSON.stringify([setting.roles, setting.quantities])];
    this.setting = setting;
    this.plain.show([setting], () => game);
    this.clauses.show(clauses, ({ name }) => game + name);
    one("#add-clause").disabled = clauses.length >= NEW_NAMES.length;
    one("#slider-key").hidden = !rules.some((rule) => !rule.clause);
  }

  get sliders() {
    return [...this.plain.views, ...this.clauses.views.map((view) => view.matrix)].flatMap((matrix) => matrix.sliders.views);
  }

  say(sentences) {
    const said = new Map(sentences.map(([clause, actor, target, sentence]) => [ruleKey({ clause, actor, target }), sentence]));
    const active = new Set(this.store.state.rules.filter((rule) => rule.amount).map(ruleKey));
    for (const { place, sentence } of this.sliders) {
      if (said.has(ruleKey(place)) && active.has(ruleKey(place))) sentence.textContent = `${said.get(ruleKey(place))}.`;
    }
  }

  // isCurrent: whether the figures are of the norm as it stands.
  draw({ sides }, isCurrent) {
    const [own, baseline] = sides.map(({ payoff }) => payoff.mean);
    const scale = new Scale([own, baseline, ...this.sliders.flatMap((slider) => slider.payoffs)]);
    for (const slider of this.sliders) slider.draw(scale, baseline, isCurrent ? own : null);
  }
}
