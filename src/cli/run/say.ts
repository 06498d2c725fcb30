import { printable } from '../../tools/printable.js';

/** One line on standard error. Standard output is the program's. */
export function say(message: string): void {
  console.error(`mollydb: ${printable(message)}`);
}
