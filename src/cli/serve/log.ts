import { type LogFn, type Logger, pino } from 'pino';
import { MollyError } from '../../model/errors.js';
import type { Log } from '../../tools/log.js';
import { printable, printableLines } from '../../tools/printable.js';

const LEVELS = ['debug', 'info', 'warn', 'error', 'silent'];

/** Only the stack of an unexpected error is logged: its other fields may hold what a request held. */
const serializers = {
  err: (error: unknown): string => (error instanceof Error ? printableLines(error.stack ?? error.name) : typeof error),
};

function inPrint(value: unknown): unknown {
  if (typeof value === 'string') return printable(value);
  if (Array.isArray(value)) return value.map(inPrint);
  if (typeof value !== 'object' || value === null || value instanceof Error) return value;
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [printable(name), inPrint(field)]));
}

/** Names come from files and requests, and JSON alone lets some control characters through. */
const hooks = {
  logMethod(this: Logger, given: Parameters<LogFn>, write: LogFn): void {
    write.apply(this, given.map(inPrint) as Parameters<LogFn>);
  },
};

/** Readable in a terminal, and a line of JSON otherwise. */
export async function createLog(level: string): Promise<Log> {
  if (!LEVELS.includes(level)) throw new MollyError('BAD_INPUT', `The log level must be one of ${LEVELS.join(', ')}.`);
  // A full disk or a closed pipe under the log must not stop the server.
  process.stdout.on('error', () => undefined);
  if (!process.stdout.isTTY) {
    const formatters = { level: (label: string): object => ({ level: label }) };
    return pino<never>(
      { level, serializers, hooks, formatters, base: undefined, timestamp: pino.stdTimeFunctions.isoTime },
      process.stdout,
    );
  }
  const { default: pretty } = await import('pino-pretty');
  return pino<never>(
    { level, serializers, hooks, base: undefined },
    pretty({ singleLine: true, sync: true, translateTime: 'SYS:HH:MM:ss' }),
  );
}
