export const quantile = (values, q) =>
  values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * q))];
export function median(values) {
  const [sorted, middle] = [values.toSorted((a, b) => a - b), (values.length - 1) / 2];
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}
export const medianOf = (results, field) => median(results.map((result) => result[field]));

export const count = (value) => value.toLocaleString('en');

export async function timed(work) {
  const started = performance.now();
  const result = await work();
  return { result, ms: performance.now() - started };
}

const amount = (value, unit) =>
  `${value.toLocaleString('en', value < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 })} ${unit}`;

/** Runs each contestant in turn, round after round, and answers each one's results. */
export async function inTurn(rounds, contestants) {
  const results = Object.fromEntries(Object.keys(contestants).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++)
    for (const [name, run] of Object.entries(contestants)) results[name].push(await run());
  return results;
}

/** The same after rounds that only warm them up. */
export async function alternate(rounds, contestants, warmUps = 1) {
  await inTurn(warmUps, contestants);
  return inTurn(rounds, contestants);
}

export const alternateLoads = ({ rateRounds, rateWarmUps }, contestants) =>
  alternate(rateRounds, contestants, rateWarmUps);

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
