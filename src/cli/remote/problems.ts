import { describeProblem, type Problem } from '../../model/problem.js';
import { problemLine } from '../output.js';

export const PROBLEM_FIELDS = 'severity code storage file line column key config message';
export const PROBLEMS = `problems { ${PROBLEM_FIELDS} }`;

export function problemLines(problems: readonly Problem[], stream: NodeJS.WriteStream = process.stdout): string[] {
  const lines = problems.map((problem) => problemLine(problem.severity, describeProblem(problem), stream));
  return [...new Set(lines)];
}

/** On standard error, so that what was asked for stays apart. */
export function reportProblems(problems: readonly Problem[]): void {
  for (const line of problemLines(problems, process.stderr)) console.error(line);
}
