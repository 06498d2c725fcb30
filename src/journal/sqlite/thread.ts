import { Worker } from 'node:worker_threads';
import { packageFile } from '../../tools/package-file.js';
import type { Order, Request, Response } from './worker.js';

/** Sends orders to named connections in the SQLite thread. They are carried out in order. */
export class SqliteThread {
  readonly #worker = new Worker(packageFile('dist/journal/sqlite/worker.js'));
  readonly #waiting = new Map<number, (response: Response) => void>();
  #nextId = 0;
  #ended: string | undefined;

  constructor() {
    this.#worker.on('message', (response: Response) => this.#waiting.get(response.id)?.(response));
    this.#worker.on('error', (error) => this.#end(error.message));
    this.#worker.on('exit', () => this.#end('it is closed'));
  }

  send(connection: string, order: Order): Promise<unknown[]> {
    if (this.#ended) return Promise.reject(new Error(this.#ended));
    const id = this.#nextId++;
    return new Promise((resolve, reject) => {
      this.#waiting.set(id, ({ rows, error }) => {
        this.#waiting.delete(id);
        if (error === undefined) resolve(rows ?? []);
        else reject(new Error(error));
      });
      this.#worker.postMessage({ id, connection, order } satisfies Request);
    });
  }

  /** The first column of the first row. */
  async value(connection: string, sql: string): Promise<unknown> {
    const [row] = await this.send(connection, { rows: { sql, params: [] } });
    return (row as unknown[] | undefined)?.[0];
  }

  /** Ending the thread is what closes its connections: the driver keeps one open while it has statements. */
  async close(): Promise<void> {
    await this.#worker.terminate();
  }

  #end(why: string): void {
    this.#ended ??= why;
    for (const [id, settle] of this.#waiting) settle({ id, error: why });
  }
}
