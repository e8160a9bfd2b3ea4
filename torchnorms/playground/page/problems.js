// Puts each of the server's complaints beside the control that it is about, or else at the top.
import { all } from "./elements.js";

let written = [];

export const inWords = ({ key, message }) => (key ? `${key}: ${message}` : message);

export function showProblems(problems) {
  for (const slot of written) slot.textContent = "";
  const slots = all("[data-problem]").sort((a, b) => b.dataset.problem.length - a.dataset.problem.length);
  const isAbout = (key, own) => !own || key === own || (own !== "rivals" && key.startsWith(`${own}.`));
  written = problems.map((problem) => {
    const slot = slots.find(({ dataset }) => isAbout(problem.key, dataset.problem));
    const said = slot.dataset.problem === problem.key ? problem.message : inWords(problem);
    slot.textContent += (slot.textContent && "\n") + said;
    slot.closest("details")?.setAttribute("open", "");
    return slot;
  });
}
