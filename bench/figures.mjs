export const quantile = (values, q) =>
  values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * q))];
export const median = (values) => quantile(values, 0.5);
export const medianOf = (results, field) => median(results.map((result) => result[field]));

export const count = (value) => value.toLocaleString('en');

export async function timed(work) {
  const started = performance.now();
  const result = await work();
  return { result, ms: performance.now() - started };
}

const amount = (value, unit) =>
  `${value.toLocaleString('en', value < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 })} ${unit}`;

/** Runs each contestant in turn, round after round, and answers each one's results. Round 0 only warms them up. */
export async function alternate(rounds, contestants) {
  const results = Object.fromEntries(Object.keys(contestants).map((name) => [name, []]));
  for (let round = 0; round <= rounds; round++) {
    for (const [name, run] of Object.entries(contestants)) {
      const result = await run();
      if (round > 0) results[name].push(result);
    }
  }
  return results;
}

const verdict = (isMet) => (isMet ? 'met' : 'MISSED');

/** A row of the table. `least` or `most` is the target for the ratio; a row with neither only informs. */
export function compared(work, unit, ours, theirName, theirs, { least, most } = {}) {
  const ratio = ours / theirs;
  const target = least
    ? [`≥ ${least}`, verdict(ratio >= least)]
    : most
      ? [`≤ ${most}`, verdict(ratio <= most)]
      : ['', ''];
  return [work, amount(ours, unit), `${theirName}: ${amount(theirs, unit)}`, ratio.toFixed(2), ...target];
}

export const bounded = (work, unit, ours, most) => [
  work,
  amount(ours, unit),
  '',
  '',
  `≤ ${amount(most, unit)}`,
  verdict(ours <= most),
];
