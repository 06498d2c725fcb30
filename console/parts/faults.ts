import type { Problem } from '../api/generated.js';

export const isError = ({ severity }: Problem): boolean => severity === 'ERROR';

/** One problem, with all the configs that have it. */
export interface Fault extends Problem {
  readonly configs: string[];
}

/** The server reports a fault for its file and again for each config that it breaks. Errors come first. */
export function faultsOf(problems: readonly Problem[]): Fault[] {
  const faults = new Map<string, Fault>();
  for (const problem of problems) {
    const { storage, file, line, code, config } = problem;
    const outcome = config ? problem.message.lastIndexOf(` That breaks ${config}`) : -1;
    const message = outcome === -1 ? problem.message : problem.message.slice(0, outcome);
    const identity = JSON.stringify([storage, file, line, code, message]);
    const fault = faults.get(identity) ?? { ...problem, message, configs: [] };
    if (isError(problem)) fault.severity = 'ERROR';
    if (config) fault.configs.push(config);
    faults.set(identity, fault);
  }
  return [...faults.values()].sort((a, b) => Number(isError(b)) - Number(isError(a)));
}
