// Draws one world at one frame: the whole of it, or an agent's neighbourhood magnified.
// Places and widths are shares of the canvas's width.
"use strict";

class ReplayPicture {
  static INK = "#1b2a41";
  static RING = 20; // neighbours on a network, that fit around an agent in one circle

  constructor(canvas, height, data, side, view) {
    this.width = Math.round(canvas.clientWidth * devicePixelRatio);
    [canvas.width, canvas.height] = [this.width, Math.round(this.width * height)];
    Object.assign(this, { data, side, view, pen: canvas.getContext("2d"), read: data.moment(side, view.frame) });
  }

  // A magnified agent's arrows are left to the magnifier.
  world(magnified) {
    const { data, view } = this;
    this.pitch = data.pitch;
    if (data.wired) {
      const ends = [];
      for (let end = 0; end < data.links.length; end += 2) {
        if (data.links[end] < data.links[end + 1]) ends.push([data.centre(data.links[end]), data.centre(data.links[end + 1])]);
      }
      this.#wires(ends, "#d5d1c8");
    }
    const wireAgent = () => this.#wires(data.neighbours(view.agent).map((cell) => [data.centre(view.agent), data.centre(cell)]), ReplayPicture.INK);
    const wiresAgent = !data.columns && view.agent !== null;
    if (wiresAgent && data.wired) wireAgent();
    const cells = Array.from({ length: data.cells }, (_, cell) => cell);
    if (!data.columns) cells.sort((a, b) => data.sizes[b] - data.sizes[a]); // so that a hub hides nobody
    for (const cell of cells) this.#agent(cell, data.centre(cell), data.sizes[cell], Boolean(view.layer) && !data.fine);
    if (wiresAgent && !data.wired) wireAgent();
    if (view.agent === null) return;

    const [x, y] = data.centre(view.agent);
    if (!magnified) return this.#arrows([x, y], (cell) => this.#offset(cell).map((d, n) => [x, y][n] + d * data.pitch));
    const marks = new Path2D();
    const half = (data.columns ? this.#reach() + 0.5 : 0.55 * data.sizes[view.agent]) * data.pitch * this.width;
    if (data.columns) marks.rect(x * this.width - half, y * this.width - half, 2 * half, 2 * half);
    else marks.arc(x * this.width, y * this.width, Math.max(half, 5 * devicePixelRatio), 0, 2 * Math.PI);
    this.#outlined(marks);
  }

  neighbourhood() {
    const places = this.data.columns ? this.#window() : this.#circle();
    if (!this.data.columns) this.#wires([...places.values()].map((place) => [[0.5, 0.5], place]), "#d5d1c8");
    for (const [cell, place] of places) this.#agent(cell, place, 1, Boolean(this.view.layer || this.data.columns));
    this.#arrows([0.5, 0.5], (cell) => places.get(cell));
    if (!this.data.columns && this.pitch < 0.1) this.#agent(this.view.agent, [0.5, 0.5], 0.14 / this.pitch, Boolean(this.view.layer));
  }

  #reach() {
    return Math.max(2, this.data.radius);
  }

  // Columns and rows from the agent to a cell, by the short way around a torus.
  #offset(cell) {
    const { columns, wraps } = this.data;
    const { agent } = this.view;
    const offset = [(cell % columns) - (agent % columns), Math.floor(cell / columns) - Math.floor(agent / columns)];
    return wraps ? offset.map((d, n) => d - Math.round(d / wraps[n]) * wraps[n]) : offset;
  }

  #window() {
    const [places, reach] = [new Map(), this.#reach()];
    this.pitch = 1 / (2 * reach + 1);
    for (let cell = 0; cell < this.data.cells; cell++) {
      const offset = this.#offset(cell);
      if (offset.every((d) => Math.abs(d) <= reach)) places.set(cell, offset.map((d) => 0.5 + d * this.pitch));
    }
    return places;
  }

  // A hub's many neighbours fill a wide ring, in the pattern of a sunflower.
  #circle() {
    const around = this.data.neighbours(this.view.agent);
    const [count, many] = [around.length, around.length > ReplayPicture.RING];
    this.pitch = many ? 0.55 / Math.sqrt(count) : Math.min(0.18, 2.3 / count);
    const places = around.map((cell, n) => {
      const angle = n * Math.PI * (many ? 3 - Math.sqrt(5) : 2 / count);
      const radius = (0.5 - this.pitch / 2) * (many ? Math.sqrt(0.25 + (0.75 * (n + 1)) / count) : 1);
      return [cell, [0.5 + radius * Math.sin(angle), 0.5 - radius * Math.cos(angle)]];
    });
    return new Map([...places, [this.view.agent, [0.5, 0.5]]]);
  }

  #colour(cell) {
    const { data, read } = this;
    const byNorm = this.view.colouring === "norm" && data.hasRivals(this.side);
    return byNorm ? data.normColours[read("held", cell)] : data.colours[read("roles", cell)];
  }

  #shade(cell) {
    const [[low, high], [light, dark]] = [this.data.ranges[this.view.layer], this.data.fieldShades];
    const share = Math.min(Math.max((this.read(this.view.layer, cell) - low) / (high - low) || 0, 0), 1);
    return `rgb(${light.map((part, n) => Math.round(part + share * (dark[n] - part)))})`;
  }

  // A dot of its colour on its shade; or only one of them, which fills its place.
  #agent(cell, place, size, dotted) {
    const { pen, width } = this;
    const [x, y, across] = [place[0] * width, place[1] * width, size * this.pitch * width];
    const disc = (radius) => {
      pen.beginPath();
      pen.arc(x, y, radius * across, 0, 2 * Math.PI);
      pen.fill();
    };
    pen.fillStyle = this.view.layer ? this.#shade(cell) : dotted ? `rgb(${this.data.fieldShades[0]})` : this.#colour(cell);
    if (this.data.columns) {
      // Cells overlap: rounded to the nearest pixel, an edge on a half would leave a seam.
      const [left, top] = [Math.floor(x - across / 2 + 0.1), Math.floor(y - across / 2 + 0.1)];
      pen.fillRect(left, top, Math.ceil(x + across / 2) - left, Math.ceil(y + across / 2) - top);
    } else disc(0.5);
    if (dotted) {
      pen.fillStyle = this.#colour(cell);
      disc(0.35);
    }
    if (!this.data.enforcers[cell]) {
      pen.fillStyle = "#fff";
      disc(0.14);
    }
  }

  #wires(ends, colour) {
    const { pen, width } = this;
    pen.strokeStyle = colour;
    pen.lineWidth = devicePixelRatio * (this.data.wired ? 1 : 0.5);
    pen.beginPath();
    for (const [from, to] of ends) {
      pen.moveTo(from[0] * width, from[1] * width);
      pen.lineTo(to[0] * width, to[1] * width);
    }
    pen.stroke();
  }

  // A ring around the agent, and an arrow the way that each of its payments goes.
  #arrows(own, placeOf) {
    const [marks, pitch, { agent }] = [new Path2D(), this.pitch * this.width, this.view];
    const pixels = (place) => place.map((share) => share * this.width);
    const transfers = this.data.transfers(this.read, agent);
    marks.arc(...pixels(own), 0.44 * pitch, 0, 2 * Math.PI);
    for (const { from, to } of transfers) {
      const [start, end] = [from, to].map((cell) => pixels(cell === agent ? own : placeOf(cell)));
      const angle = Math.atan2(end[1] - start[1], end[0] - start[0]);
      const moved = ([x, y], by, turn = 0) => [x + by * pitch * Math.cos(angle + turn), y + by * pitch * Math.sin(angle + turn)];
      const tip = moved(end, to === agent ? -0.5 : -0.1);
      marks.moveTo(...moved(start, from === agent ? 0.45 : 0));
      marks.lineTo(...tip);
      marks.moveTo(...moved(tip, -0.25, 0.6));
      marks.lineTo(...tip);
      marks.lineTo(...moved(tip, -0.25, -0.6));
    }
    this.#outlined(marks, Math.min(1, Math.sqrt(8 / transfers.length), pitch / (30 * devicePixelRatio)));
  }

  #outlined(path, weight = 1) {
    const { pen } = this;
    pen.lineCap = pen.lineJoin = "round";
    for (const [colour, thickness] of [["#fff", 4.5], [ReplayPicture.INK, 2]]) {
      pen.strokeStyle = colour;
      pen.lineWidth = weight * thickness * devicePixelRatio;
      pen.stroke(path);
    }
  }
}
