// The rows beside a world: its census, or one agent's accounts. Users' names become text nodes only.
"use strict";

class ReplayPanel {
  static element(tag, className, ...children) {
    const made = Object.assign(document.createElement(tag), { className });
    made.append(...children);
    return made;
  }

  static tag(colour, text) {
    const dot = ReplayPanel.element("i", "");
    dot.style.background = colour;
    return ReplayPanel.element("span", "role", dot, text);
  }

  static figure(x) {
    return Math.abs(x) < 1e-6 || Math.abs(x) >= 0.1 ? x.toFixed(2) : x.toPrecision(2);
  }

  constructor(data, side, frame) {
    Object.assign(this, { data, rivals: data.hasRivals(side), read: data.moment(side, frame) });
  }

  census() {
    const counted = (history, names, colours) => {
      const counts = names.map(() => 0);
      for (let cell = 0; cell < this.data.cells; cell++) counts[this.read(history, cell)]++;
      return names.map((name, n) => this.#entry(ReplayPanel.tag(colours[n], name), counts[n].toLocaleString("en")));
    };
    const { roles, colours, normNames, normColours } = this.data;
    return [
      ...(this.rivals ? [this.#heading("Agents by norm"), ...counted("held", normNames, normColours)] : []),
      this.#heading("Agents by role"),
      ...counted("roles", roles, colours),
    ];
  }

  portrait(agent) {
    const { data, read } = this;
    const number = (label, history) => this.#entry(label, ReplayPanel.figure(read(history, agent)));
    const [role, norm] = [read("roles", agent), this.rivals && read("held", agent)];
    const keepsAll = read("agent_payoff", agent) === read("agent_sanctioned", agent);
    return [
      this.#heading(ReplayPanel.tag(data.colours[role], data.roles[role]), ` at ${data.name(agent)}`, data.enforcers[agent] ? "" : ", non-enforcer"),
      ...(this.rivals ? [this.#entry("holds", ReplayPanel.tag(data.normColours[norm], data.normNames[norm]))] : []),
      ...(data.columns ? [] : [this.#entry("degree", data.degrees[agent].toLocaleString("en"))]),
      this.#heading("Before this step"),
      ...data.layers.map(([name, history]) => number(name, history)),
      this.#heading("In this step"),
      number("earned", "agent_earned"),
      ...this.#sanctions(agent),
      number("after sanctions", "agent_sanctioned"),
      number(keepsAll ? "kept" : `kept after ${data.settleName}`, "agent_payoff"),
      ...this.#memory(agent),
    ];
  }

  // They add up to the change in its income, also at the rim of a part of the world.
  #sanctions(agent) {
    const { data, read } = this;
    const punished = { 1: "took from", 0: "punished", "-1": "paid to punish" }[Math.sign(read.punisherShare)];
    const sums = new Map();
    let rest = read("agent_sanctioned", agent) - read("agent_earned", agent);
    for (const { from, to, clause, reward, change } of data.transfers(read, agent)) {
      const [paying, getting] = reward ? ["gave to", "got from"] : ["lost to", punished];
      const label = `${from === agent ? paying : getting} ${data.roles[read("roles", from === agent ? to : from)]}${clause && ` (${clause})`}`;
      const [times, sum] = sums.get(label) ?? [0, 0];
      sums.set(label, [times + 1, sum + change]);
      rest -= change;
    }
    const atRim = data.neighbours(agent).length < data.degrees[agent];
    if (atRim && Math.abs(rest) > 0.01) sums.set("with agents not shown", [1, rest]);
    return [...sums].map(([label, [times, sum]]) => this.#entry(times > 1 ? `${label} ×${times}` : label, (sum > 0 ? "+" : "") + ReplayPanel.figure(sum)));
  }

  // What a learner remembers: an entry is one number, or one for each role.
  #memory(agent) {
    const { data, read } = this;
    const rows = data.memory.flatMap(([name, history]) => {
      if (data.history[history].stride === data.cells) return [this.#entry(name, ReplayPanel.figure(read(history, agent)))];
      return data.roles.map((role, n) =>
        this.#entry(ReplayPanel.tag(data.colours[n], name ? `${name}, ${role}` : role), ReplayPanel.figure(read(history, agent * data.roles.length + n))),
      );
    });
    return rows.length ? [this.#heading(`${data.memoryName} after this step`), ...rows] : [];
  }

  #heading(...parts) {
    return ReplayPanel.element("h4", "", ...parts);
  }

  #entry(label, text) {
    const { element } = ReplayPanel;
    return element("div", "", element("span", "", label), element("span", "figure", text));
  }
}
