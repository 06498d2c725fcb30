import { Command } from 'commander';
import { MollyError } from '../model/errors.js';
import { printable, printableLines } from '../tools/printable.js';
import { paint } from './colour.js';
import { EXIT_CODE_HELP, exitCodeOf, USAGE } from './exit-codes.js';

const TOKEN_ADVICE = 'Give one with --token, MOLLYDB_TOKEN or MOLLYDB_TOKEN_FILE.';
const SERVER_ADVICE = 'Start one with "mollydb serve", or name another with --url or MOLLYDB_URL.';
const NO_SERVER = /^The server at \S+ can't be reached: (?:ECONNREFUSED|ENOTFOUND)\.$/;

/** The server and the client library speak to programs, and know nothing of commands and flags. */
function withAdvice({ code, message }: MollyError): string {
  if (code === 'UNAUTHENTICATED') return message.replace(/Send the header.*/s, TOKEN_ADVICE);
  return NO_SERVER.test(message) ? `${message} ${SERVER_ADVICE}` : message;
}

/** What `mollydb` and `mollydb-client` add their commands to. */
export function rootCommand(name: string, description: string, version: string): Command {
  return new Command(name)
    .description(description)
    .version(version)
    .configureOutput({ outputError: (text, write) => write(printableLines(text)) })
    .addHelpText('after', EXIT_CODE_HELP)
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : USAGE));
}

/** Runs the command that the arguments name. A refusal becomes one line and an exit code. */
export async function runCommand(root: Command): Promise<void> {
  try {
    await root.parseAsync();
  } catch (error) {
    if (!(error instanceof MollyError)) throw error;
    console.error(`${paint('red', 'mollydb:', process.stderr)} ${printable(withAdvice(error))}`);
    process.exitCode = exitCodeOf(error.code);
  }
}
