import { once } from 'node:events';
import { setFlagsFromString } from 'node:v8';
import { Worker } from 'node:worker_threads';
import type { Edited } from '../../formats/edit.js';
import type { FileOptions, KeyEdit } from '../../formats/format.js';
import type { ReadResult } from '../../formats/read.js';
import { codeOf, MollyError } from '../../model/errors.js';
import type { Limits } from '../../model/limits.js';
import type { Reading } from '../../model/reading.js';
import { readOrDecrypt } from '../../sops/read.js';
import { editOrEncrypt, replacement } from '../../sops/write.js';
import { asBuffer } from '../../tools/bytes.js';
import { packageFile } from '../../tools/package-file.js';
import { Serial } from '../../tools/serial.js';
import type { Job, JobResult } from './format-worker.js';
import { unpack } from './parcel.js';

/** About 25 ms of the slower parsers' time. */
const LARGE_BYTES = 128 * 1024;
const HUGE_BYTES = 1024 * 1024;
const LONGEST_JOB_SECONDS = 120;
const IDLE_MS = 2000;
/** Most of what a parse makes outlives it, so a larger nursery would only take memory. */
const RESOURCES = { maxYoungGenerationSizeMb: 6 };

interface Given extends FileOptions {
  /** The file's last good reading, whose unchanged leaves a large file's new one shares. */
  readonly earlier?: Reading | undefined;
  /** Whether `earlier` is what the bytes to edit read as, so that only what the edit changes need come back. */
  readonly isCurrent?: () => boolean;
}

/** Reads and edits files: small ones at once, and large ones in a thread that may run out of memory alone. */
export class Parser {
  /** The age identities that open SOPS files. */
  readonly identities: readonly string[];
  readonly #limits: Limits;
  readonly #jobs = new Serial();
  #worker: Worker | undefined;
  #idle: NodeJS.Timeout | undefined;

  constructor(limits: Limits, identities: readonly string[] = []) {
    this.identities = identities;
    this.#limits = limits;
  }

  async read(file: string, bytes: Buffer, { encoding, earlier }: Given = {}): Promise<ReadResult> {
    const options = { encoding, identities: this.identities };
    if (bytes.length < LARGE_BYTES) return readOrDecrypt(file, bytes, this.#limits, options);
    const result = await this.#offload({ file, bytes, limits: this.#limits, options });
    if ('refusal' in result) return { error: { severity: 'ERROR', ...result.refusal } };
    if ('edited' in result) throw new Error('The parser thread answered another job.');
    return 'error' in result ? result : { reading: await unpack(result.parcel, earlier) };
  }

  edit(file: string, bytes: Buffer, edit: KeyEdit, { encoding, earlier, isCurrent }: Given = {}): Promise<Edited> {
    const options = { encoding, identities: this.identities };
    if (bytes.length < LARGE_BYTES) return editOrEncrypt(file, bytes, edit, this.#limits, options);
    return this.#rewrite({ file, bytes, edit, isKnown: isCurrent?.(), limits: this.#limits, options }, earlier);
  }

  /** The bytes to write for `after`, which are encrypted if those that they replace were. */
  async replace(file: string, bytes: Buffer, after: Buffer, encoding?: string): Promise<Buffer> {
    const options = { encoding, identities: this.identities };
    if (bytes.length + after.length < LARGE_BYTES) return replacement(file, bytes, after, this.#limits, options);
    return (await this.#rewrite({ file, bytes, after, limits: this.#limits, options })).bytes;
  }

  async #rewrite(job: Job, earlier?: Reading): Promise<Edited> {
    const result = await this.#offload(job);
    if ('edited' in result)
      return { bytes: asBuffer(result.edited), reading: result.after && (await unpack(result.after, earlier)) };
    throw 'refusal' in result
      ? new MollyError(result.refusal.code, result.refusal.message)
      : new Error('The parser thread answered another job.');
  }

  close(): void {
    clearTimeout(this.#idle);
    void this.#worker?.terminate();
    this.#worker = undefined;
  }

  #offload(job: Job): Promise<JobResult> {
    // Such a file leaves much garbage, and V8 would let every heap grow fourfold before it collects that.
    if (job.bytes.length >= HUGE_BYTES) setFlagsFromString('--heap-growing-percent=20');
    return this.#jobs.run(async () => {
      clearTimeout(this.#idle);
      const worker =
        this.#worker ?? new Worker(packageFile('dist/database/intake/format-worker.js'), { resourceLimits: RESOURCES });
      this.#worker = worker;
      try {
        const ended = new AbortController();
        const onExit = (): void => ended.abort();
        worker.once('exit', onExit).postMessage(job);
        const timer = setTimeout(onExit, LONGEST_JOB_SECONDS * 1000);
        const [result] = await once(worker, 'message', { signal: ended.signal }).finally(() => {
          clearTimeout(timer);
          worker.off('exit', onExit);
        });
        this.#idle = setTimeout(() => this.close(), IDLE_MS);
        return result as JobResult;
      } catch (error) {
        if (this.#worker !== worker) throw new MollyError('UNAVAILABLE', 'The server is stopping.');
        this.close();
        const lack = {
          ERR_WORKER_OUT_OF_MEMORY: 'more memory than the server has',
          ABORT_ERR: `more than ${LONGEST_JOB_SECONDS} s`,
        }[codeOf(error) ?? ''];
        if (!lack) throw error;
        return { refusal: { code: 'LIMIT_EXCEEDED', message: `Reading this file takes ${lack}. Split it.` } };
      }
    });
  }
}
