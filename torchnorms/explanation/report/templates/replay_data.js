// A replay's numbers, unpacked from what replay_data.py makes.
"use strict";

class ReplayData {
  static async from(packed) {
    const data = Object.assign(new ReplayData(), packed);
    const unpacked = async (arrays) =>
      Object.fromEntries(await Promise.all(Object.entries(arrays).map(async ([name, one]) => [name, await ReplayData.#array(one)])));
    data.history = await unpacked(packed.history);
    for (const [name, { table, codes }] of Object.entries(await unpacked(packed.fixed))) {
      data[name] = Float32Array.from(codes, (code) => table[code]);
    }
    data.nodes = JSON.parse(new TextDecoder().decode(await ReplayData.#bytes(packed.nodes)));
    [data.cells, data.frames] = [data.degrees.length, data.steps.length];
    return data;
  }

  static async #bytes(text) {
    const letters = atob(text);
    const bytes = new Uint8Array(letters.length);
    for (let n = 0; n < bytes.length; n++) bytes[n] = letters.charCodeAt(n);
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    return new Uint8Array(await new Response(stream).arrayBuffer());
  }

  static async #array({ table, changes, width, stride }) {
    const planes = await ReplayData.#bytes(changes);
    const codes = new { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array }[width](planes.length / width);
    for (let n = 0; n < codes.length; n++) {
      let code = n < stride ? 0 : codes[n - stride];
      for (let plane = 0; plane < width; plane++) code += planes[plane * codes.length + n] << (8 * plane);
      codes[n] = code;
    }
    return { table: new Float32Array((await ReplayData.#bytes(table)).buffer), codes, stride };
  }

  // One world at one frame, as a function of a history's name and a place in that frame.
  moment(side, frame) {
    const read = (name, place) => {
      const { table, codes, stride } = this.history[name];
      return table[codes[(side * this.frames + frame) * stride + place]];
    };
    return Object.assign(read, { punisherShare: this.punisherShares[frame] });
  }

  // The other side has no norm at all.
  hasRivals(side) {
    return side === 0 && this.normNames.length > 0;
  }

  name(cell) {
    return this.columns ? `row ${Math.floor(cell / this.columns)}, column ${cell % this.columns}` : `node ${this.nodes[cell]}`;
  }

  centre(cell) {
    return [this.centres[2 * cell], this.centres[2 * cell + 1]];
  }

  // Those that are shown.
  neighbours(agent) {
    const found = [];
    for (let end = 0; end < this.links.length; end += 2) if (this.links[end] === agent) found.push(this.links[end + 1]);
    return found;
  }

  // The sanctions of a moment in which the agent paid or received, with what each changed for it.
  transfers(read, agent) {
    const found = [];
    for (let link = 0; link < this.links.length / 2; link++) {
      const actor = this.links[2 * link];
      const target = this.links[2 * link + 1];
      if (actor !== agent && target !== agent) continue;
      for (const [pass, clause] of ["", ...this.clauses].entries()) {
        const amount = read("transfers", link * (1 + this.clauses.length) + pass);
        if (!amount) continue;
        const [from, to] = amount > 0 ? [actor, target] : [target, actor];
        const received = amount > 0 ? amount : -amount * read.punisherShare;
        found.push({ from, to, clause, reward: amount > 0, change: from === agent ? -Math.abs(amount) : received });
      }
    }
    return found;
  }

  // The agent of least cost, given how far across and down it is from a point; null if all are infinite.
  cheapest([x, y], cost) {
    let [found, least] = [null, Infinity];
    for (let cell = 0; cell < this.cells; cell++) {
      const own = cost(this.centres[2 * cell] - x, this.centres[2 * cell + 1] - y);
      if (own < least) [found, least] = [cell, own];
    }
    return found;
  }
}
