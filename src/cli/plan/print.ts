import { parsePath } from '../../model/path.js';
import { describeFinding, type Problem } from '../../model/problem.js';
import { printable } from '../../tools/printable.js';
import { paint } from '../colour.js';
import { changeLine, changeText, counted, problemLine, someOf, type ValueChange } from '../output.js';
import type { Group, PlannedChange, Report } from './report.js';

const MOST_NAMES = 20;
/** GitHub takes a comment of 65,536 characters. */
const MOST_PROBLEM_CHARACTERS = 20_000;
const MOST_CHANGE_CHARACTERS = 40_000;
const LONGEST_LINE = 1000;

/** One line for each list of applications, with the environments in which just those get the changes. */
function receivers({ paths }: Group): string[] {
  const byEnvironment = new Map<string, string[]>();
  for (const { storage, document, profiles = '' } of paths.map(parsePath)) {
    const names = byEnvironment.get(profiles) ?? [];
    byEnvironment.set(profiles, names);
    names.push(`${storage}/${document}`);
  }
  const byNames = new Map<string, { names: string[]; environments: string[] }>();
  for (const [environment, names] of byEnvironment) {
    const entry = byNames.get(names.join('\n')) ?? { names, environments: [] };
    byNames.set(names.join('\n'), entry);
    entry.environments.push(environment);
  }
  return [...byNames.values()].map(({ names, environments }) => {
    const where = environments[0] === '' ? ', a roll-out' : ` in ${environments.join(' | ')}`;
    return printable(`${someOf(names, MOST_NAMES)}${where}`);
  });
}

/** Text that only changes its type is quoted where it is a string. */
function sides({ previous, value, previousType, type, sensitive }: PlannedChange): ValueChange {
  if (sensitive) return { previous, value: previous !== null && value !== null ? `${value} (changed)` : value };
  const spelled = (text: string | null, kind: string | null): string | null =>
    kind === 'NULL' ? 'null' : kind === 'STRING' && previous === value ? JSON.stringify(text) : text;
  return { previous: spelled(previous, previousType), value: spelled(value, type) };
}

const problemText = (problem: Problem): string => describeFinding(problem.file ?? problem.storage, problem);

function summary({ configs, rollouts, problems, remaining, mended }: Report): string {
  const changed = new Set(configs.flatMap(({ paths }) => paths)).size;
  const errors = problems.filter(({ severity }) => severity === 'ERROR').length;
  return [
    `${counted(changed, 'config')} changed`,
    rollouts.length > 0 && `${counted(new Set(rollouts.flatMap(({ paths }) => paths)).size, 'roll-out')} changed`,
    counted(errors, 'new error'),
    counted(problems.length - errors, 'new warning'),
    mended > 0 && `${counted(mended, 'problem')} mended`,
    remaining > 0 && `${counted(remaining, 'problem')} as before`,
  ]
    .filter(Boolean)
    .join(', ');
}

function asText(report: Report): string {
  const groups = [...report.configs, ...report.rollouts].map((group) =>
    [
      ...receivers(group).map((line) => paint('bold', line)),
      ...group.changes.map((change) => `  ${changeLine(change.key, sides(change))}`),
    ].join('\n'),
  );
  const problems = report.problems.map((problem) => `  ${problemLine(problem.severity, problemText(problem))}`);
  const broken = problems.length > 0 ? [[paint('bold', 'New problems:'), ...new Set(problems)].join('\n')] : [];
  return [...groups, ...broken, summary(report)].join('\n\n');
}

/**
 * Users' text stands only in fenced blocks, where no markup, link or mention is read. No line of it can close the
 * fence, as each is one line and starts with a mark of ours.
 */
function fenced(language: string, all: readonly string[], most: number): string {
  const lines: string[] = [];
  let size = 0;
  for (const whole of all) {
    const line = whole.length > LONGEST_LINE ? `${whole.slice(0, LONGEST_LINE)}…` : whole;
    size += line.length + 1;
    if (size > most) break;
    lines.push(line);
  }
  const rest = lines.length < all.length ? `\n\n${counted(all.length - lines.length, 'more line')} left out.` : '';
  return `\`\`\`${language}\n${lines.join('\n')}\n\`\`\`${rest}`;
}

function asMarkdown(report: Report): string {
  const changes = [...report.configs, ...report.rollouts].flatMap((group, i) => [
    ...(i > 0 ? [''] : []),
    ...receivers(group).map((line) => `@@ ${line} @@`),
    ...group.changes.flatMap((change) => {
      const { previous, value } = sides(change);
      return [
        ...(previous === null ? [] : [changeText(change.key, { previous, value: null })]),
        ...(value === null ? [] : [changeText(change.key, { previous: null, value })]),
      ];
    }),
  ]);
  const problems = [...new Set(report.problems.map((problem) => `! ${printable(problemText(problem))}`))];
  return [
    `### mollydb plan: ${summary(report)}`,
    ...(changes.length > 0 ? [fenced('diff', changes, MOST_CHANGE_CHARACTERS)] : []),
    ...(problems.length > 0 ? ['**New problems**', fenced('text', problems, MOST_PROBLEM_CHARACTERS)] : []),
  ].join('\n\n');
}

export const PRINTERS = {
  text: asText,
  markdown: asMarkdown,
  json: (report: Report): string => printable(JSON.stringify(report)),
} as const;
