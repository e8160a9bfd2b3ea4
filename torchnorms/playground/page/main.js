// Joins the parts: a change is shown on the controls and sent, and each answer goes to its view.
import { ask } from "./connection.js";
import { Controls } from "./controls.js";
import { Editor } from "./editor.js";
import { all, one } from "./elements.js";
import { offerExport } from "./export.js";
import { fromMapping, toMapping, toOffer } from "./norm.js";
import { openingNorm, Presets } from "./presets.js";
import { showProblems } from "./problems.js";
import { showCurves, showFigures } from "./results.js";
import { Search } from "./search.js";
import { Shocks } from "./shocks.js";
import { Store } from "./store.js";

const BROKEN = { key: "", message: "This address is cut short or damaged, so the page shows what the playground opened on." };

class Playground {
  #awaitsFigures = false; // a drag sends no more until then, or no request would get that far
  #isBehind = false; // whether there is a change that has not been sent
  #older = null; // ends the request before

  constructor(opening) {
    const opened = new Map(opening.setting.controls.map(({ key, value }) => [key, value]));
    const hasNorm = Object.keys(opening.norm).length > 0 || opening.front.length > 0 || opening.fixed;
    const norm = hasNorm ? fromMapping(opening.norm) : openingNorm(opened.get("game.name"), opened);
    this.setting = opening.setting;
    this.store = new Store({ changes: {}, ...norm }, () => this.#changed());
    this.editor = new Editor(this.store);
    this.parts = [this.editor, new Controls(this.store, opened), new Shocks(this.store, opening.setting.shocks), new Presets(this.store, opening, opened)];
    this.replay = new Replay(one("#player"));
    new Search(this.store, () => ({ ...this.#request(), clauses: toOffer(this.store.state, this.setting.offered) }), opening.front);
    offerExport(() => this.#request());
    this.#changed();
  }

  #request() {
    return { changes: this.store.state.changes, norm: toMapping(this.store.state) };
  }

  #show() {
    const { game, world, about } = this.setting;
    [one("#where").textContent, one("#about").textContent] = [`· ${game} · ${world}`, about];
    for (const part of this.parts) part.show(this.setting);
  }

  #changed() {
    this.#show();
    for (const result of all(".result, #glance, #command")) result.ariaBusy = true;
    this.#isBehind = true;
    if (!this.#awaitsFigures) this.#send();
  }

  async #send() {
    this.#older?.abort();
    const own = (this.#older = new AbortController());
    const wishes = this.editor.sliders.filter((slider) => !slider.isDrawn).map((slider) => slider.wish());
    [this.#awaitsFigures, this.#isBehind] = [true, false];
    const request = { ...this.#request(), sliders: wishes.map(({ asked }) => asked) };
    const { problems } = await ask("play", request, (message) => this.#take(message, wishes), own.signal);
    if (own.signal.aborted) return;
    if (problems && !this.#isBehind) this.#fail(problems);
    this.#release();
  }

  #take({ setting, sentences, command, figures, slider, curves, replay }, wishes) {
    const fresh = (selector) => all(selector).forEach((element) => (element.ariaBusy = this.#isBehind));
    if (setting) {
      this.setting = setting;
      this.#show();
      // Another game has sliders of its own, and the request named none of them.
      this.#isBehind ||= this.editor.sliders.some((own) => !own.isDrawn && !wishes.some((wish) => wish.slider === own));
    } else if (sentences) {
      this.editor.say(sentences);
      one("#command").textContent = command;
      fresh("#command");
    } else if (figures) {
      showFigures(figures, this.setting);
      this.editor.draw((this.figures = figures), !this.#isBehind);
      fresh("#figures, #glance");
      if (this.#awaitsFigures) this.#succeed();
    } else if (slider) {
      const [number, payoffs] = slider;
      wishes[number].take(payoffs);
      this.editor.draw(this.figures, !this.#isBehind);
    } else if (curves) {
      showCurves(curves, this.setting);
      fresh("#curves");
    } else if (replay) {
      const own = this.#older;
      this.replay.load(replay).then(() => own.signal.aborted || fresh("#lifetime"));
    }
  }

  #succeed() {
    showProblems(this.store.isBroken ? [BROKEN] : []);
    document.body.classList.remove("failed");
    this.#release();
  }

  #fail(problems) {
    showProblems(problems);
    document.body.classList.add("failed");
    one("#verdict").textContent = one("#glance").textContent = "This cannot be played as it stands. See the message in red.";
  }

  #release() {
    this.#awaitsFigures = false;
    if (this.#isBehind) this.#send();
  }
}

// The payoff stays in sight while its card is not.
new IntersectionObserver(([{ isIntersecting }]) => one("#glance").classList.toggle("away", isIntersecting), { threshold: 1 }).observe(one("#payoff"));

const { problems } = await ask("open", {}, ({ opening }) => new Playground(opening));
if (problems) showProblems(problems);
