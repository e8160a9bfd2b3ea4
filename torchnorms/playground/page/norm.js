// A norm as the page holds it, and as a config writes it.
//
// clauses: [{name, when, above, below, per, split}]
// rules: [{clause, actor, target, amount}], where the plain matrix is the clause ""
// A rule with an amount of 0 has a slider, and no effect.

export const ruleKey = ({ clause, actor, target }) => JSON.stringify([clause, actor, target]);
export const rulePath = ({ clause, actor, target }) => (clause ? [clause, "rules", actor, target] : [actor, target]);

export function fromMapping(mapping) {
  const rulesOf = (clause, rows) =>
    rows.flatMap(([actor, row]) => Object.entries(row).map(([target, amount]) => ({ clause, actor, target, amount })));
  const isClause = ([, entry]) => typeof entry.rules === "object";
  const [entries, clauses] = [Object.entries(mapping), Object.entries(mapping).filter(isClause)];
  return {
    clauses: clauses.map(([name, { rules, ...terms }]) => ({ name, ...terms })),
    rules: [...rulesOf("", entries.filter((entry) => !isClause(entry))), ...clauses.flatMap(([name, { rules }]) => rulesOf(name, Object.entries(rules)))],
  };
}

export function toMapping({ clauses, rules }) {
  const rowsOf = (clause) => {
    const byActor = Map.groupBy(rules.filter((rule) => rule.clause === clause && rule.amount), (rule) => rule.actor);
    return [...byActor].map(([actor, own]) => [actor, Object.fromEntries(own.map((rule) => [rule.target, rule.amount]))]);
  };
  return Object.fromEntries([...rowsOf(""), ...clauses.map(({ name, ...terms }) => [name, { ...terms, rules: Object.fromEntries(rowsOf(name)) }])]);
}

// The clauses that a search may fill: those that the config offers, and the page's, even if empty.
export function toOffer({ clauses }, offered) {
  const own = clauses.map(({ name, ...terms }) => [name, { ...terms, max_amount: offered?.[name]?.max_amount }]);
  return { ...offered, ...Object.fromEntries(own) };
}

export function setAmount(state, place, amount) {
  const rule = state.rules.find((other) => ruleKey(other) === ruleKey(place));
  if (rule) rule.amount = amount;
  else state.rules.push({ ...place, amount });
}

// Equal for norms that are the same, whatever the order of their rules.
export function fingerprint({ clauses, rules }) {
  const terms = (name) => Object.entries(clauses.find((clause) => clause.name === name) ?? {}).sort();
  return JSON.stringify(rules.filter((rule) => rule.amount).map((rule) => [ruleKey(rule), rule.amount, terms(rule.clause)]).sort());
}
