// Starting, watching and stopping a search, and loading the norms of its front.
import { Scale } from "./charts.js";
import { ask } from "./connection.js";
import { make, one, percent, styled, ViewList } from "./elements.js";
import { fromMapping } from "./norm.js";
import { inWords } from "./problems.js";

export class Search {
  // request: gives what is on the page. front: that of the run folder that was opened, if any.
  constructor(store, request, front) {
    Object.assign(this, { store, request, rows: new ViewList(one("#front"), () => this.#row()) });
    one("#start").onclick = () => this.#run();
    one("#stop").onclick = () => {
      one("#stop").disabled = true;
      ask("stop", {});
    };
    this.#show({ front, status: front.length ? "The run folder's front:" : "" });
  }

  async #run() {
    this.#setRunning(true);
    this.#show({ front: [], progress: 0, status: "Starting…" });
    let last = {};
    const { problems = [] } = await ask("search", this.request(), (message) => this.#show((last = message)));
    this.#setRunning(false);
    one("#search-status").textContent = "best" in last ? "Done. These payoffs are from fresh lifetimes, in the world that was searched." : "Stopped.";
    one("#search-problem").textContent = problems.map(inWords).join("\n");
  }

  #setRunning(runs) {
    [one("#start").disabled, one("#stop").disabled, one("#search progress").hidden] = [runs, !runs, !runs];
    one("#search-problem").textContent = "";
  }

  #show({ front, progress = 0, status = "", best }) {
    const meanOf = ({ payoff, score }) => payoff?.mean ?? score;
    const scale = new Scale(front.map(meanOf));
    [one("#search progress").value, one("#search-status").textContent] = [progress, status + (progress ? ". Scores have luck in them." : "")];
    this.rows.show(
      front.map((entry) => ({ ...entry, share: scale.at(meanOf(entry)), isBest: entry.sentences.length === best })),
      ({ sentences }) => sentences.length,
    );
  }

  #row() {
    const [count, bar, figure, said] = [make("b"), make("span.bar"), make("span.figure"), make("p")];
    const load = make("button", { type: "button" }, "Load");
    const show = ({ norm, sentences, payoff, score, share, isBest }) => {
      count.textContent = `${sentences.length} rule${sentences.length === 1 ? "" : "s"}${isBest ? ", the fittest" : ""}`;
      styled(bar, { width: percent(share), opacity: payoff ? 1 : 0.4 });
      figure.textContent = payoff ? payoff.said : `score ${score.toFixed(2)}`;
      said.textContent = sentences.map((sentence) => `${sentence}.`).join(" ");
      load.onclick = () => {
        this.store.edit((state) => Object.assign(state, fromMapping(norm)));
        one("#editor").scrollIntoView();
      };
    };
    return { element: make("li", {}, count, make("span.track", {}, bar), figure, load, said), show };
  }
}
