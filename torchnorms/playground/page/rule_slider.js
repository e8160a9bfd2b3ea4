// One rule as a sentence, over a slider along which the payoff at each amount is drawn.
import { band, canvas, line } from "./charts.js";
import { button, make, styled } from "./elements.js";
import { fingerprint, ruleKey, rulePath, setAmount } from "./norm.js";

// Small amounts get more room. The server spaces the curve's points in the same way.
const amountAt = (position, most) => most * position * Math.abs(position);
const positionOf = (amount, most) => Math.sign(amount) * Math.sqrt(Math.abs(amount) / most);
const rounded = (amount) => Number(Math.abs(amount) < 0.1 ? amount.toPrecision(1) : amount.toFixed(2));

export class RuleSlider {
  payoffs = [];
  #drawnFor = null;
  #widest = 0;

  constructor(store, { clause, actor, target }, colours) {
    const place = (this.place = { clause, actor, target });
    const name = `${actor} to ${target}${clause && ` in ${clause}`}`;
    this.store = store;
    this.sentence = make("span.sentence");
    this.picture = make("div.picture");
    this.ends = [make("span"), make("span")];
    this.range = make("input", { type: "range", min: -1, max: 1, step: 0.01, ariaLabel: `Slider, ${name}` });
    this.range.oninput = () => store.drag((state) => setAmount(state, place, this.#chosen()));
    const remove = () => store.edit((state) => (state.rules = state.rules.filter((rule) => ruleKey(rule) !== ruleKey(place))));
    const dots = colours.map((colour) => styled(make("i"), { background: colour }));
    this.element = make(
      "li.rule",
      {},
      make("div.said", {}, make("span.pair", { ariaHidden: true }, dots[0], "→", dots[1]), this.sentence, button("remove", `Remove the rule, ${name}`, remove, "×")),
      make("div.along", {}, this.picture, this.range),
      make("div.ticks", {}, this.ends[0], make("span", {}, "0"), this.ends[1]),
    );
  }

  show({ amount, most }) {
    if (Math.abs(amount) > most) this.#widest = Math.max(this.#widest, Math.ceil(Math.abs(amount)));
    [this.amount, this.most] = [amount, Math.max(most, this.#widest)];
    if (amount !== this.#chosen()) this.range.value = positionOf(amount, this.most);
    this.range.ariaValueText = amount;
    [this.ends[0].textContent, this.ends[1].textContent] = [`take ${this.most}`, `give ${this.most}`];
    if (!amount) this.sentence.textContent = `No rule yet from ${this.place.actor} to ${this.place.target}.`;
    this.element.classList.toggle("idle", !amount);
    this.picture.classList.toggle("stale", !this.isDrawn);
  }

  get isDrawn() {
    return this.#drawnFor === this.#depends();
  }

  // What to ask the server for, and what takes the answer.
  wish() {
    const depends = this.#depends();
    const take = (payoffs) => {
      [this.payoffs, this.#drawnFor] = [payoffs, depends];
      this.picture.classList.toggle("stale", !this.isDrawn);
    };
    return { slider: this, asked: [rulePath(this.place), this.most], take };
  }

  // own: the payoff at the slider's own amount, if it is known. A cliff may lie between the other points.
  draw(scale, baseline, own) {
    if (!this.payoffs.length) return;
    const points = this.payoffs.map((payoff, n) => [n / (this.payoffs.length - 1), scale.at(payoff)]);
    if (own !== null && this.isDrawn) points.push([(positionOf(this.amount, this.most) + 1) / 2, scale.at(own)]);
    points.sort(([a], [b]) => a - b);
    const level = (payoff) => [0, 1].map((across) => [across, scale.at(payoff)]);
    this.picture.dataset.top = scale.ticks.at(-1);
    this.picture.replaceChildren(canvas(band(level(0), points, { class: "area" }), line(level(baseline), { class: "level" }), line(points, { class: "own" })));
  }

  #chosen() {
    return rounded(amountAt(Number(this.range.value), this.most));
  }

  // A curve depends on everything but its own rule's amount.
  #depends() {
    const { changes, clauses, rules } = this.store.state;
    const others = rules.filter((rule) => ruleKey(rule) !== ruleKey(this.place));
    return JSON.stringify([changes, clauses, fingerprint({ clauses, rules: others }), this.most]);
  }
}
