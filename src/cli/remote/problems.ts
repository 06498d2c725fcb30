import { describeFinding, describeProblem, type Problem } from '../../model/problem.js';
import { problemLine } from '../output.js';

export const PROBLEMS = 'problems { severity code storage file line column key config message }';

/** One of the server's own files is in no storage. */
const describe = (problem: Problem): string =>
  problem.storage === '' && problem.file ? describeFinding(problem.file, problem) : describeProblem(problem);

export function problemLines(problems: readonly Problem[], stream: NodeJS.WriteStream = process.stdout): string[] {
  const lines = problems.map((problem) => problemLine(problem.severity, describe(problem), stream));
  return [...new Set(lines)];
}

/** On standard error, so that what was asked for stays apart. */
export function reportProblems(problems: readonly Problem[]): void {
  for (const line of problemLines(problems, process.stderr)) console.error(line);
}
