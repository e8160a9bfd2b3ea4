// A box for a number. A browser's own would read "1,5" as 15, or as nothing, without a word.
import { make } from "./elements.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

export class NumberBox {
  #shown;

  // set: takes the number. blank: what an empty box stands for, if it may be empty.
  // step: of the up and down keys. problem: the element that takes a complaint.
  constructor({ label, set, blank, step = 0.1, problem }) {
    Object.assign(this, { blank, problem });
    const element = (this.element = make("input.number", { type: "text", ariaLabel: label, autocomplete: "off", spellcheck: false }));
    element.oninput = () => this.#read() === undefined || set(this.#read());
    element.onchange = () => this.#complain(this.#read() === undefined);
    element.onfocus = () => element.select();
    element.onkeydown = (event) => {
      const direction = { ArrowUp: 1, ArrowDown: -1 }[event.key];
      if (!direction) return;
      event.preventDefault();
      set(Number(((this.#read() ?? 0) + direction * step).toPrecision(12)));
    };
  }

  // What is being typed stays as it is, until the number changes.
  show(value) {
    if (value === this.#shown) return;
    this.#shown = value;
    if (value !== this.#read()) this.element.value = value === this.blank || value === null ? "" : value;
    this.#complain(false);
  }

  #read() {
    const text = this.element.value.trim().replace("−", "-");
    if (!text) return this.blank;
    return NUMBER.test(text) && Number.isFinite(Number(text)) ? Number(text) : undefined;
  }

  #complain(isWrong) {
    if (!isWrong && !this.element.ariaInvalid) return;
    if (isWrong) this.#shown = undefined; // so that the next change puts the number in use back
    this.element.ariaInvalid = isWrong ? "true" : null;
    this.problem.textContent = isWrong ? `“${this.element.value}” is not a number. Write one such as 0.5.` : "";
  }
}
