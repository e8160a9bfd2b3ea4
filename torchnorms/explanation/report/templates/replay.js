// A world beside the same world with no norm, and the controls that move them through time.
//
//   const replay = new Replay(element);  // fills it
//   await replay.load(data);             // as often as wanted, with what replay_data.py makes
//   replay.destroy();
//
// `view` is the only state: `show` sets the pictures and every control from it.
"use strict";

class Replay {
  static #FRAME_MILLISECONDS = 110;
  static #DRAG_PIXELS = 10; // that a finger moves sideways before it drags the cursor
  static #ARROW_PIXELS = 24; // that a cell needs for arrows; a smaller one is magnified
  static #DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
  static #SIDE = `
    <figure class="world">
      <h3><i class="key"></i><span class="title"></span> <small>payoff <span class="now"></span></small></h3>
      <canvas tabindex="0" role="application"></canvas>
    </figure>
    <div class="inspector"><canvas class="magnifier" role="img" aria-label="The agent and its neighbours, magnified"></canvas><section></section></div>`;
  // Radio buttons outside a form would be one group with those of every other replay on the page.
  static #FRAME = `
    <form class="legend" autocomplete="off"></form>
    <div class="stage">
      ${Replay.#SIDE.repeat(2)}
      <div class="controls">
        <div class="transport">
          <button class="play" type="button"></button>
          <span class="step"></span>
          <button class="release" type="button">Stop following</button>
        </div>
        <div class="timeline">
          <svg class="plot" height="100" role="img" aria-label="The group's payoff by step">
            <g></g>
            <svg viewBox="0 0 100 100" preserveAspectRatio="none" overflow="visible"></svg>
            <line class="cursor" y1="0" y2="100%"/>
          </svg>
          <input class="slider" type="range" min="0" autocomplete="off" aria-label="Step">
          <span class="axis"></span>
        </div>
      </div>
    </div>
    <p class="note"></p>`;

  #root;
  #data = null;
  #view = { frame: 0, agent: null, followed: false, timer: null, layer: "", colouring: "role" };
  #loads = 0;
  #life = new AbortController(); // of every listener

  constructor(root) {
    this.#root = root;
    root.classList.add("replay");
    root.innerHTML = Replay.#FRAME;
    this.#listenToWorlds();
    this.#listenToCurve();
    this.#on(this.#one(".slider"), "input", (event) => this.#pauseAt(Number(event.target.value)));
    this.#on(this.#one(".play"), "click", () => this.#playOrPause());
    this.#on(this.#one(".release"), "click", () => this.#follow(null));
    this.#on(this.#one(".legend"), "change", ({ target }) => this.#show({ [target.name]: target.value }));
    this.#on(window, "keydown", (event) => event.key === "Escape" && this.#follow(null));
    this.#on(window, "pageshow", () => this.#show());
    this.#on(window, "resize", () => this.#refit());
  }

  // The newest call wins. The step, the followed agent and the choices stay wherever they still apply.
  async load(packed) {
    const turn = ++this.#loads;
    this.#root.setAttribute("aria-busy", "true");
    const data = await ReplayData.from(packed);
    if (turn !== this.#loads) return;
    const [old, view] = [this.#data, this.#view];
    const same = (what) => old !== null && String(what(old)) === String(what(data));
    const step = old && view.frame < old.frames - 1 ? old.steps[view.frame] : Infinity;
    view.frame = data.steps.findLastIndex((one) => one <= step);
    if (!same((one) => [one.cells, one.columns])) Object.assign(view, { agent: null, followed: false });
    if (!same((one) => [one.layers, one.fine]) || (view.layer && !data.ranges[view.layer])) view.layer = data.shaded ?? "";
    if (!same((one) => one.hasRivals(0))) view.colouring = data.hasRivals(0) ? "norm" : "role";
    this.#data = data;
    this.#fillStage();
    this.#fillLegend();
    this.#fillCurve();
    this.#root.setAttribute("aria-busy", "false");
    this.#refit();
  }

  destroy() {
    this.#loads++;
    this.#life.abort();
    clearInterval(this.#view.timer);
    this.#data = null;
    this.#root.replaceChildren();
    this.#root.classList.remove("replay", "loaded");
    this.#root.removeAttribute("aria-busy");
  }

  #one(selector) {
    return this.#root.querySelector(selector);
  }

  #all(selector) {
    return [...this.#root.querySelectorAll(selector)];
  }

  #on(target, kind, listener) {
    target.addEventListener(kind, (event) => this.#data && listener(event), { signal: this.#life.signal });
  }

  #fillStage() {
    const { sides, curveColours, height, fine, cells, agents, columns, memory, moreMemory } = this.#data;
    this.#root.classList.add("loaded");
    this.#one(".stage").className = `stage sides-${sides.length}${fine ? " fine" : ""}`;
    this.#all(".world").forEach((world, side) => {
      world.hidden = world.nextElementSibling.hidden = side >= sides.length;
      [world.style.gridArea, world.nextElementSibling.style.gridArea] = [`world${side + 1}`, `inspector${side + 1}`];
      world.querySelector(".key").style.background = curveColours[side];
      world.querySelector(".title").textContent = sides[side] ?? "";
      world.querySelector("canvas").style.aspectRatio = 1 / height;
      world.querySelector("canvas").ariaLabel = `${sides[side]}. Arrow keys choose an agent, and space plays or pauses.`;
    });
    const [shown, all] = [cells, agents].map((count) => count.toLocaleString("en"));
    this.#one(".note").textContent = [
      cells < agents && `Only ${columns ? "a corner of the grid" : "the part around the best-linked node"} is shown, ${shown} of ${all} agents; the curve is the whole group's.`,
      !columns && "A larger node has more neighbours.",
      !columns && !this.#data.wired && "Only the chosen agent's links are drawn.",
      moreMemory && `Of the learners' memory, ${moreMemory} of ${moreMemory + memory.length} entries are left out for their size.`,
    ].filter(Boolean).join(" ");
  }

  #fillLegend() {
    const [data, { element, tag }] = [this.#data, ReplayPanel];
    const choice = (name, value, ...label) => element("label", "", Object.assign(element("input", ""), { type: "radio", name, value }), ...label);
    const group = (title, choices) => Object.assign(element("div", "choices", element("span", "", title), ...choices), { role: "radiogroup", ariaLabel: title });
    const short = (x) => String(Number(x.toPrecision(3)));
    const layers = data.layers.filter(([, history]) => data.ranges[history]).map(([name, history]) => {
      const [[low, high], ramp] = [data.ranges[history], element("i", "ramp")];
      ramp.style.background = `linear-gradient(90deg, ${data.fieldShades.map((shade) => `rgb(${shade})`)})`;
      return choice("layer", history, `${name}: ${short(low)}`, ...(low < high ? [ramp, short(high)] : []));
    });
    const hollow = data.enforcers.includes(0) ? [element("span", "role", element("i", "hollow"), "non-enforcer")] : [];
    this.#one(".legend").replaceChildren(
      ...(data.hasRivals(0) ? [group("Colour the first world by", ["norm", "role"].map((kind) => choice("colouring", kind, kind)))] : []),
      element("div", "by-norm", ...data.normNames.map((name, n) => tag(data.normColours[n], name))),
      element("div", "", ...data.roles.map((name, n) => tag(data.colours[n], name)), ...hollow),
      ...(layers.length ? [group("Shade by the value before the step", [choice("layer", "", "none"), ...layers])] : []),
    );
  }

  #fillCurve() {
    const { payoffs, payoffTicks, stepTicks, shocks, curveColours, frames, steps } = this.#data;
    const mark = (tag, attributes, text = "") => {
      const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
      for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
      return Object.assign(made, { textContent: text });
    };
    const down = (payoff) => (100 * (payoffTicks.at(-1) - payoff)) / (payoffTicks.at(-1) - payoffTicks[0]);
    this.#one(".plot > g").replaceChildren(
      ...payoffTicks.flatMap((tick) => [
        mark("line", { class: "gridline", x1: 0, x2: "100%", y1: `${down(tick)}%`, y2: `${down(tick)}%` }),
        mark("text", { x: -8, y: `${down(tick)}%`, dy: 4, "text-anchor": "end" }, tick),
      ]),
      ...shocks.flatMap((share) => [
        mark("line", { class: "level shock", x1: `${100 * share}%`, x2: `${100 * share}%`, y1: 0, y2: "100%" }),
        mark("text", { x: `${100 * share}%`, y: 0, dx: 4, dy: 11 }, shocks.length < 4 ? "shock" : ""),
      ]),
      ...stepTicks.map(([step, share]) => mark("text", { x: `${100 * share}%`, y: "100%", dy: 17, "text-anchor": "middle" }, step.toLocaleString("en"))),
    );
    const points = (curve) => curve.map((payoff, frame) => `${this.#along(frame)},${down(payoff)}`).join(" ");
    this.#one(".plot > svg").replaceChildren(...payoffs.map((curve, side) => mark("polyline", { stroke: curveColours[side], points: points(curve) })).reverse());
    this.#one(".slider").max = frames - 1;
    this.#one(".axis").textContent = `payoff by step${frames < steps.at(-1) ? "; early steps are given more room" : ""}`;
  }

  #along(frame) {
    return (100 * frame) / Math.max(this.#data.frames - 1, 1);
  }

  #refit() {
    for (const inspector of this.#all(".inspector")) inspector.style.minHeight = "";
    this.#show();
  }

  #show(changes = {}) {
    const [data, view] = [this.#data, Object.assign(this.#view, changes)];
    const step = `step ${data.steps[view.frame].toLocaleString("en")}`;
    this.#one(".step").textContent = this.#one(".slider").ariaValueText = step;
    this.#one(".slider").value = view.frame;
    this.#one(".play").textContent = view.timer === null ? "Play" : "Pause";
    this.#one(".release").disabled = !view.followed;
    for (const input of this.#all(".legend input")) input.checked = input.value === view[input.name];
    this.#one(".by-norm").hidden = view.colouring !== "norm";
    for (const end of ["x1", "x2"]) this.#one(".cursor").setAttribute(end, `${this.#along(view.frame)}%`);
    this.#all(".world:not([hidden])").forEach((world, side) => {
      const [canvas, inspector] = [world.querySelector("canvas"), world.nextElementSibling];
      const [magnifier, rows] = inspector.children;
      const magnified = !data.columns || data.pitch * canvas.clientWidth < Replay.#ARROW_PIXELS;
      world.querySelector(".now").textContent = ReplayPanel.figure(data.payoffs[side][view.frame]);
      new ReplayPicture(canvas, data.height, data, side, view).world(magnified);
      magnifier.hidden = !magnified || view.agent === null;
      if (!magnifier.hidden) new ReplayPicture(magnifier, 1, data, side, view).neighbourhood();
      const panel = new ReplayPanel(data, side, view.frame);
      rows.ariaLive = view.timer === null && document.activeElement === canvas ? "polite" : "off";
      rows.replaceChildren(...(view.agent === null ? panel.census() : panel.portrait(view.agent)));
      // It only grows, so that the page below does not shake while the replay plays.
      inspector.style.minHeight = `${inspector.getBoundingClientRect().height}px`;
    });
  }

  #pauseAt(frame) {
    clearInterval(this.#view.timer);
    this.#show({ frame, timer: null });
  }

  #playOrPause() {
    const [view, last] = [this.#view, () => this.#data.frames - 1];
    if (view.timer !== null) return this.#pauseAt(view.frame);
    const advance = () => (view.frame < last() - 1 ? this.#show({ frame: view.frame + 1 }) : this.#pauseAt(last()));
    this.#show({ frame: view.frame < last() ? view.frame : 0, timer: setInterval(advance, Replay.#FRAME_MILLISECONDS) });
  }

  #follow(agent) {
    this.#show({ agent, followed: agent !== null });
  }

  #listenToWorlds() {
    const view = this.#view;
    const hover = (agent) => !view.followed && agent !== view.agent && this.#show({ agent });
    for (const canvas of this.#all(".world canvas")) {
      const under = (event) => {
        const box = canvas.getBoundingClientRect();
        return this.#data.cheapest([event.clientX - box.left, event.clientY - box.top].map((x) => x / box.width), Math.hypot);
      };
      this.#on(canvas, "pointermove", (event) => event.pointerType === "touch" || hover(under(event)));
      this.#on(canvas, "pointerleave", () => hover(null));
      this.#on(canvas, "click", (event) => this.#follow(view.followed && under(event) === view.agent ? null : under(event)));
      // A click focuses too, and then chooses for itself.
      this.#on(canvas, "focus", () => canvas.matches(":focus-visible") && this.#follow(view.agent ?? 0));
      this.#on(canvas, "keydown", (event) => this.#steer(event));
    }
  }

  #steer(event) {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    if (event.key in Replay.#DIRECTIONS) {
      const [data, { agent }, [right, down]] = [this.#data, this.#view, Replay.#DIRECTIONS[event.key]];
      const ahead = (x, y) => {
        const along = x * right + y * down;
        return along > 0.05 * data.pitch ? along + 2 * Math.abs(x * down - y * right) : Infinity;
      };
      this.#follow(agent === null ? 0 : (data.cheapest(data.centre(agent), ahead) ?? agent));
    } else if (event.key === " ") this.#playOrPause();
    else return;
    event.preventDefault();
  }

  // A finger on the curve may be about to scroll, so it counts only once it taps or moves sideways.
  #listenToCurve() {
    const curve = this.#one(".plot");
    const scrub = (event) => {
      const line = curve.querySelector(".gridline").getBoundingClientRect();
      const share = Math.min(Math.max((event.clientX - line.left) / line.width, 0), 1);
      this.#pauseAt(Math.round(share * (this.#data.frames - 1)));
    };
    let press = null;
    this.#on(curve, "mousedown", (event) => event.preventDefault()); // or it would select text, or drag that
    this.#on(curve, "pointerdown", (event) => {
      if (event.button) return;
      press = { x: event.clientX, y: event.clientY, drags: event.pointerType === "mouse" };
      curve.setPointerCapture(event.pointerId);
      if (press.drags) scrub(event);
    });
    this.#on(curve, "pointermove", (event) => {
      if (!press) return;
      const [across, down] = [event.clientX - press.x, event.clientY - press.y].map(Math.abs);
      press.drags ||= across > Math.max(Replay.#DRAG_PIXELS, 2 * down);
      if (press.drags) scrub(event);
    });
    this.#on(curve, "lostpointercapture", () => (press = null));
    this.#on(curve, "click", scrub);
  }
}
