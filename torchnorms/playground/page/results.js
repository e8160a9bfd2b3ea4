// The figures and the learning curves, with the norm and without.
import { band, line, plot, Scale } from "./charts.js";
import { make, one, percent, roleTag, styled } from "./elements.js";

const SIDES = [
  { name: "with the norm", colour: "#1b2a41" },
  { name: "without", colour: "#9a948a" },
];
const endsOf = ({ ci95, mean }) => ci95 ?? [mean, mean];
const whole = (share) => `${share > 0 && share < 0.01 ? "<1" : share > 0.99 && share < 1 ? ">99" : Math.round(100 * share)}%`;

// An estimate's mean, and its interval in smaller type.
function figure({ said }) {
  const [mean, ...interval] = said.split(" ");
  return [mean, " ", make("span.ends", {}, interval.join(" "))];
}

export function showFigures({ sides, gain, notices, n, of }, setting) {
  const [own, without] = sides;
  const [low, high] = gain.ci95 ?? [0, 0];
  const [kind, verdict] = low > 0 ? ["helps", "The norm helps"] : high < 0 ? ["harms", "The norm does harm"] : ["unclear", "No clear difference"];
  one("#payoff").replaceChildren(...figure(own.payoff));
  if (gain.said === "0") one("#verdict").textContent = "This is the same as with no norm.";
  else one("#verdict").replaceChildren(make(`b.${kind}`, {}, `${verdict}:`), ` ${gain.mean > 0 ? "+" : ""}${gain.said} against no norm.`);
  one("#glance").replaceChildren("Payoff ", make("b", {}, ...figure(own.payoff)), make("span", {}, ` · no norm ${without.payoff.said.split(" ")[0]}`));

  const scale = new Scale(sides.flatMap(({ payoff }) => endsOf(payoff)));
  one("#bars").replaceChildren(...sides.map(({ payoff }, side) => bar(payoff, SIDES[side], scale)));

  const survival = ({ payoff }) => (payoff.survived === null ? null : whole(payoff.survived));
  const collapses = sides.some(survival);
  one("#tiles").replaceChildren(
    tile("Inequality (Gini)", make("b", {}, ...figure(own.gini)), `${without.gini.said.split(" ")[0]} without`),
    tile("Groups that survive", make("b", {}, survival(own) ?? "100%"), collapses ? `${survival(without) ?? "100%"} without` : "none collapsed"),
    ...own.holders.slice(0, 1).map((said) => tile("Still hold the norm", make("b", {}, ...figure({ said })), "among its rivals, at the end")),
    make("div.roles", {}, make("dt", {}, "Roles at the end"), make("dd", {}, ...sides.map(({ roles }, side) => shares(roles, SIDES[side], setting)))),
  );
  const each = setting.environments.map((name, place) => `${name} ${own.environments[place] ?? own.payoff.said}`);
  one("#figures").dataset.refined = n === of;
  one("#basis").textContent = [
    n < of ? `From ${n} of ${of} lifetimes so far, with 95% intervals.` : `From ${n} lifetime${n > 1 ? "s, with 95% intervals" : ""}.`,
    ...(each.length ? [`It is the mean over the environments: ${each.join("; ")}. The curves and the replay are of the first.`] : []),
    ...notices,
  ].join(" ");
}

function bar(payoff, { name, colour }, scale) {
  const span = (kind, values) => {
    const [from, to] = values.map((value) => scale.at(value)).sort((a, b) => a - b);
    return styled(make(`span.${kind}`), { left: percent(from), width: percent(to - from) });
  };
  const track = make("span.track", {}, styled(span("bar", [0, payoff.mean]), { background: colour }), span("whisker", endsOf(payoff)));
  return make("div.row", {}, make("span.label", {}, name), track, make("span.figure", {}, ...figure(payoff)));
}

const tile = (title, ...lines) => make("div", {}, make("dt", {}, title), make("dd", {}, ...lines));

function shares(own, { name }, { roles, colours }) {
  const said = own.map((share, n) => `${roles[n]} ${whole(share)}`);
  const parts = own.map((share, n) => styled(make("span", { title: said[n] }, share >= 0.14 ? whole(share) : ""), { width: percent(share), background: colours[n] }));
  return make("div.row", {}, make("span.label", {}, name), make("span.track.shares", { role: "img", ariaLabel: said.join(", ") }, ...parts));
}

export function showCurves({ steps, payoffs, roles, shocks, n: lifetimes }, setting) {
  const last = steps.at(-1);
  const points = (heights) => [[0, heights[0]], ...heights.map((height, n) => [steps[n] / last, height])];
  const scale = new Scale([...payoffs[0].flatMap(endsOf), ...payoffs[1].map(({ mean }) => mean)]);
  const along = (side, read) => points(payoffs[side].map((payoff) => scale.at(read(payoff))));
  const payoffShapes = [
    band(...[0, 1].map((end) => along(0, (payoff) => endsOf(payoff)[end])), { fill: SIDES[0].colour, opacity: 0.13 }),
    ...[1, 0].map((side) => line(along(side, ({ mean }) => mean), { stroke: SIDES[side].colour })),
  ];
  const levels = scale.ticks.map((tick) => [scale.at(tick), tick]);
  one("#payoff-curve").replaceChildren(plot({ label: "The payoff by step", steps: last, shocks, levels }, payoffShapes));

  one("#bands").textContent = lifetimes > 1 ? `From ${lifetimes} lifetimes, with the norm's 95% band` : "";

  const below = (count) => points(roles[0].map((own) => own.slice(0, count).reduce((sum, share) => sum + share, 0)));
  const layers = setting.roles.map((_, n) => band(below(n), below(n + 1), { fill: setting.colours[n] }));
  const halves = [0, 0.5, 1].map((share) => [share, whole(share)]);
  one("#role-curves").replaceChildren(plot({ label: "The roles' shares by step", steps: last, shocks, levels: halves }, layers));
  one("#role-key").replaceChildren(...setting.roles.map((role, n) => roleTag(setting.colours[n], role)));
}
