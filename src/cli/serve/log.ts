import { pino } from 'pino';
import { MollyError } from '../../model/errors.js';
import type { Log } from '../../tools/log.js';

const LEVELS = ['debug', 'info', 'warn', 'error', 'silent'];

/** Only the stack of an unexpected error is logged: its other fields may hold what a request held. */
const serializers = {
  err: (error: unknown): string => (error instanceof Error ? (error.stack ?? error.name) : typeof error),
};

/** Readable in a terminal, and a line of JSON otherwise. */
export async function createLog(level: string): Promise<Log> {
  if (!LEVELS.includes(level)) throw new MollyError('BAD_INPUT', `The log level must be one of ${LEVELS.join(', ')}.`);
  // A full disk or a closed pipe under the log must not stop the server.
  process.stdout.on('error', () => undefined);
  if (!process.stdout.isTTY) {
    const formatters = { level: (label: string): object => ({ level: label }) };
    return pino<never>(
      { level, serializers, formatters, base: undefined, timestamp: pino.stdTimeFunctions.isoTime },
      process.stdout,
    );
  }
  const { default: pretty } = await import('pino-pretty');
  return pino<never>(
    { level, serializers, base: undefined },
    pretty({ singleLine: true, sync: true, translateTime: 'SYS:HH:MM:ss' }),
  );
}
