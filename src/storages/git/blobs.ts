import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { Serial } from '../../tools/serial.js';
import type { Site } from '../remote/site.js';
import { killGit, startGit } from './program.js';

const IDLE_MS = 2000;

export interface Blob {
  readonly id: string;
  readonly size: number;
}

/** Reads any number of blobs through one `git cat-file`, which ends when it has been idle for a while. */
export class BlobReader {
  readonly #site: Site;
  readonly #repository: string;
  readonly #turns = new Serial();
  #child: ChildProcessWithoutNullStreams | undefined;
  #idle: NodeJS.Timeout | undefined;

  constructor(site: Site, repository: string) {
    this.#site = site;
    this.#repository = repository;
  }

  read(blob: Blob): Promise<Buffer> {
    return this.#turns.run(async () => {
      clearTimeout(this.#idle);
      try {
        const bytes = await this.#site.inTime(ask(this.#child ?? this.#start(), blob));
        this.#idle = setTimeout(() => this.#stop(), IDLE_MS).unref();
        return bytes;
      } catch (error) {
        this.#stop();
        throw error;
      }
    });
  }

  close(): Promise<void> {
    return this.#turns.run(async () => this.#stop());
  }

  #start(): ChildProcessWithoutNullStreams {
    const child = startGit(this.#site, ['cat-file', '--batch'], { directory: this.#repository });
    const forget = (): void => {
      if (this.#child === child) this.#child = undefined;
    };
    child.on('error', forget).on('exit', forget).stderr.resume();
    this.#child = child;
    return child;
  }

  #stop(): void {
    clearTimeout(this.#idle);
    if (this.#child) killGit(this.#child);
    this.#child = undefined;
  }
}

/** The answer is a header line, the bytes and a line end. */
function ask(child: ChildProcessWithoutNullStreams, { id, size }: Blob): Promise<Buffer> {
  const header = `${id} blob ${size}\n`;
  const answer = Buffer.allocUnsafeSlow(header.length + size + 1);
  let filled = 0;
  return new Promise<Buffer>((resolve, reject) => {
    const stopListening = (): void => void child.off('close', fail).stdout.off('data', take);
    function fail(): void {
      stopListening();
      reject(new Error('its cache is damaged, and will be fetched anew'));
    }
    function take(chunk: Buffer): void {
      filled += chunk.copy(answer, filled);
      if (!header.startsWith(answer.toString('latin1', 0, Math.min(filled, header.length)))) fail();
      else if (filled === answer.length) {
        stopListening();
        resolve(answer.subarray(header.length, -1));
      }
    }
    child.on('close', fail).stdout.on('data', take);
    child.stdin.write(`${id}\n`);
  });
}
