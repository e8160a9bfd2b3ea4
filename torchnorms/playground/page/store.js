// What the user has chosen, which the address holds: {changes, clauses, rules}.
// `changes` are to the config, by key. norm.js describes the others.

const REST_MILLISECONDS = 300; // browsers limit how often the address may be written

export class Store {
  #inGesture = false; // whether the newest entry of the history is that of an unfinished drag or word
  #timer;

  constructor(opening, changed) {
    Object.assign(this, { opening, changed });
    this.#read();
    addEventListener("popstate", () => {
      this.#read();
      changed();
    });
    for (const end of ["change", "focusout"]) addEventListener(end, () => this.#write(true));
  }

  // A whole step, which Back undoes.
  edit(change) {
    this.#write(true);
    this.drag(change);
    this.#write(true);
  }

  // A part of a step, which ends when its control is let go.
  drag(change) {
    change(this.state);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#write(false), REST_MILLISECONDS);
    this.changed();
  }

  #write(ends) {
    clearTimeout(this.#timer);
    const text = JSON.stringify(this.state);
    if (text !== this.written) {
      history[this.#inGesture ? "replaceState" : "pushState"](null, "", `#${encodeURIComponent(text)}`);
      [this.written, this.#inGesture] = [text, true];
    }
    this.#inGesture &&= !ends;
  }

  #read() {
    clearTimeout(this.#timer);
    const given = location.hash.length > 1 ? parsed(location.hash.slice(1)) : this.opening;
    this.state = structuredClone(given ?? this.opening);
    [this.written, this.#inGesture] = [JSON.stringify(this.state), false];
    this.brokenAt = given ? null : this.written;
  }

  // Until the next change, if the address could not be read.
  get isBroken() {
    return this.brokenAt === JSON.stringify(this.state);
  }
}

function parsed(text) {
  try {
    const { changes, clauses, rules } = JSON.parse(decodeURIComponent(text));
    const isText = (value) => typeof value === "string";
    const isWhole =
      changes.constructor === Object &&
      (changes.shocks ?? []).every((shock) => shock.constructor === Object) &&
      clauses.every(({ name }) => isText(name)) &&
      rules.every(({ clause, actor, target, amount }) => [clause, actor, target].every(isText) && Number.isFinite(amount));
    return isWhole ? { changes, clauses, rules } : null;
  } catch {
    return null;
  }
}
