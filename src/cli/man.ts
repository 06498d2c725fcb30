import type { Command } from 'commander';

const HELP_WIDTH = 76;

/** Text that roff prints as it is. */
const literal = (text: string): string =>
  text.replaceAll('\\', '\\e').replaceAll('-', '\\-').replaceAll("'", '\\(aq').replace(/^\./gm, '\\&.');

function helpOf(command: Command): string {
  let text = '';
  const writeOut = (piece: string): void => {
    text += piece;
  };
  command.configureOutput({ writeOut, getOutHelpWidth: () => HELP_WIDTH, getOutHasColors: () => false }).outputHelp();
  return `.nf\n${literal(text.trimEnd())}\n.fi\n`;
}

function sectionsOf(parent: Command, prefix: string): string[] {
  return parent.commands.flatMap((command) => {
    const name = `${prefix} ${command.name()}`;
    return [`.SS ${name}\n${helpOf(command)}`, ...sectionsOf(command, name)];
  });
}

/** The man page: the help of every command, so that the two never differ. */
export function manPage(program: Command): string {
  return [
    `.TH MOLLYDB 1 "" "mollydb ${program.version()}" "User Commands"\n`,
    `.SH NAME\nmollydb \\- ${literal(program.description())}\n`,
    `.SH SYNOPSIS\n${helpOf(program)}`,
    '.SH COMMANDS\n',
    ...sectionsOf(program, 'mollydb'),
  ].join('');
}
