// Scales and plots. Places are percentages, so a plot takes any width without being drawn again.
import { percent, shape } from "./elements.js";

export class Scale {
  // From 0, or below it if a value is, to a round number.
  constructor(values) {
    const [least, most] = [Math.min(0, ...values), Math.max(0, ...values)];
    const rough = (most - least || 1) / 5;
    const unit = 10 ** Math.floor(Math.log10(rough));
    const gap = unit * [1, 2, 5, 10].find((times) => unit * times >= rough);
    const [first, last] = [Math.floor(least / gap), Math.ceil(most / gap)];
    this.ticks = Array.from({ length: Math.max(last - first, 1) + 1 }, (_, n) => Number(((first + n) * gap).toPrecision(6)));
  }

  // From 0 to 1.
  at(value) {
    return (value - this.ticks[0]) / (this.ticks.at(-1) - this.ticks[0]);
  }
}

// Points are [across, up], each from 0 to 1.
const listed = (points) => points.map(([across, up]) => `${100 * across},${100 * (1 - up)}`).join(" ");
export const line = (points, attributes) => shape("polyline", { points: listed(points), ...attributes });
export const band = (lower, upper, attributes) => shape("polygon", { points: listed([...lower, ...upper.toReversed()]), ...attributes });
export const canvas = (...shapes) => shape("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", overflow: "visible" }, ...shapes);

// Over the steps of a lifetime. levels: [share of the height, label] pairs.
export function plot({ label, steps, shocks, levels }, shapes) {
  const rounds = new Scale([steps]).ticks.filter((step) => Number.isInteger(step) && step <= 0.8 * steps);
  return shape(
    "svg",
    { class: "plot", height: 120, role: "img", "aria-label": label },
    ...levels.flatMap(([up, text]) => [
      shape("line", { class: "gridline", x1: 0, x2: "100%", y1: percent(1 - up), y2: percent(1 - up) }),
      shape("text", { x: -6, y: percent(1 - up), dy: 4, "text-anchor": "end" }, text),
    ]),
    ...[...rounds, steps].map((step) => shape("text", { x: percent(step / steps), y: "100%", dy: 17, "text-anchor": "middle" }, step ? step.toLocaleString("en") : "step")),
    canvas(...shapes),
    ...shocks.map((step) => shape("line", { class: "level shock", x1: percent(step / steps), x2: percent(step / steps), y1: 0, y2: "100%" })),
  );
}
