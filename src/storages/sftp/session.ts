import type net from 'node:net';
import ssh2, { type ServerHostKeyAlgorithm, type SFTPWrapper } from 'ssh2';
import { messageOf } from '../../model/errors.js';
import type { Site } from '../remote/site.js';
import { explainHostKey, type HostKeyFault, LOGIN_REFUSED, readSshLogin, type SshLogin } from '../remote/ssh-login.js';
import { KnownHost } from './known-hosts.js';
import { waysToLogIn } from './login.js';

const KEEP_ALIVE_MS = 15_000;
const HOST_KEY_ALGORITHMS: readonly ServerHostKeyAlgorithm[] = [
  'ssh-ed25519',
  'ecdsa-sha2-nistp256',
  'ecdsa-sha2-nistp384',
  'ecdsa-sha2-nistp521',
  'rsa-sha2-512',
  'rsa-sha2-256',
];

export const { FAILURE, NO_SUCH_FILE, PERMISSION_DENIED } = ssh2.utils.sftp.STATUS_CODE;

type Answer<T> = (error?: Error | null, result?: T) => void;

/** The status with which the server refused a request. Undefined when it is the connection that failed. */
export function statusOf(error: unknown): number | undefined {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === 'number' ? code : undefined;
}

/** For a `catch`: a missing file gives undefined. */
export function ifMissing(error: unknown): undefined {
  if (statusOf(error) !== NO_SUCH_FILE) throw error;
}

/** One SSH connection. Once it fails or a request times out it is spent, and so is every request on it. */
export class Session {
  readonly #site: Site;
  readonly #socket: net.Socket;
  readonly #waiting = new Set<(error: Error) => void>();
  #sftp!: SFTPWrapper;
  #failure: Error | undefined;

  private constructor(site: Site, socket: net.Socket) {
    this.#site = site;
    this.#socket = socket;
  }

  static async open(site: Site): Promise<Session> {
    const login = await readSshLogin(site);
    const session = new Session(site, await site.connect());
    try {
      session.#sftp = await session.call<SFTPWrapper>((_, answer) => session.#logIn(login, answer));
      return session;
    } catch (error) {
      session.close();
      throw session.#failure === error ? error : site.unavailable(messageOf(error));
    }
  }

  get isOpen(): boolean {
    return this.#failure === undefined;
  }

  async call<T = void>(request: (sftp: SFTPWrapper, answer: Answer<T>) => void): Promise<T> {
    if (this.#failure) throw this.#failure;
    let isAnswered = false;
    const answered = new Promise<T>((resolve, reject) => {
      const answer: Answer<T> = (error, result) => {
        isAnswered = true;
        this.#waiting.delete(answer);
        if (error) reject(error);
        else resolve(result as T);
      };
      this.#waiting.add(answer);
      try {
        request(this.#sftp, answer);
      } catch (error) {
        answer(error as Error);
      }
    });
    try {
      return await this.#site.inTime(answered);
    } catch (error) {
      if (!isAnswered) this.#fail(error as Error);
      throw error;
    }
  }

  /** Makes a request that only some servers know, and answers whether this one did. */
  async callIfSupported(request: (sftp: SFTPWrapper, answer: Answer<void>) => void): Promise<boolean> {
    try {
      await this.call(request);
      return true;
    } catch (error) {
      if (messageOf(error).includes('does not support this extended request')) return false;
      throw error;
    }
  }

  close(): void {
    this.#fail(this.#site.unavailable('it closed the connection'));
  }

  #fail(failure: Error): void {
    this.#failure ??= failure;
    for (const answer of this.#waiting) answer(this.#failure);
    this.#socket.destroy();
  }

  #logIn(login: SshLogin, answer: Answer<SFTPWrapper>): void {
    const known = new KnownHost(login.knownHosts, login.hostAlias);
    let fault: HostKeyFault | undefined;
    const onError = (error: Error & { level?: string }): void => {
      // The next way to log in is tried when the agent fails.
      if (error.level === 'agent') return;
      const why = error.level === 'client-authentication' ? LOGIN_REFUSED : messageOf(error);
      this.#fail(this.#site.unavailable(fault ? explainHostKey(this.#site, fault) : why));
    };
    const client = new ssh2.Client();
    this.#socket.on('error', onError);
    client.on('error', onError).on('close', () => this.close());
    client.on('ready', () =>
      client.sftp((error, sftp) => {
        sftp
          ?.on('error', onError)
          .on('end', () => this.close())
          .on('close', () => this.close());
        answer(error, sftp);
      }),
    );
    client.connect({
      sock: this.#socket,
      username: login.user,
      authHandler: waysToLogIn(login),
      algorithms: { serverHostKey: known.prefer(HOST_KEY_ALGORITHMS) },
      hostVerifier(key: Buffer): boolean {
        fault = known.judge(key);
        return fault === undefined;
      },
      readyTimeout: 0,
      keepaliveInterval: KEEP_ALIVE_MS,
    });
  }
}
