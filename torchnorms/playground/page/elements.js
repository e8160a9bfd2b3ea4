// Making elements. Text only ever becomes a text node, so users' names are never read as markup.

export const one = (selector, root = document) => root.querySelector(selector);
export const all = (selector, root = document) => [...root.querySelectorAll(selector)];

// As in make("button.primary", { onclick }, "Search").
export function make(name, properties = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  const made = Object.assign(document.createElement(tag), properties);
  made.classList.add(...classes);
  made.append(...children);
  return made;
}

export function styled(element, style) {
  Object.assign(element.style, style);
  return element;
}

export function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

export const button = (name, label, onclick, text = label) => make(`button.${name}`, { type: "button", ariaLabel: label, title: label, onclick }, text);
export const roleTag = (colour, name) => make("span.role", {}, styled(make("i"), { background: colour }), name);
export const percent = (share) => `${100 * share}%`;

export function problemSlot(key) {
  const slot = make("p.problem");
  slot.dataset.problem = key;
  return slot;
}

// options: [value, text] pairs.
export function select(options, properties) {
  return make("select", properties, ...options.map(([value, text]) => make("option", { value }, text)));
}

// Keeps one view for each key, so that an element stays in place while it is dragged or typed in.
export class ViewList {
  #views = new Map();

  constructor(parent, create) {
    Object.assign(this, { parent, create });
  }

  show(items, keyOf) {
    const views = new Map(items.map((item) => [keyOf(item), this.#views.get(keyOf(item)) ?? this.create(item)]));
    for (const [key, view] of this.#views) if (!views.has(key)) view.element.remove();
    this.#views = views;
    this.views.forEach((view, n) => {
      if (this.parent.children[n] !== view.element) this.parent.insertBefore(view.element, this.parent.children[n] ?? null);
      view.show(items[n]);
    });
  }

  get views() {
    return [...this.#views.values()];
  }
}
