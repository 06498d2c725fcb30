import { RE2JS } from 're2js';
import { quote } from '../model/path.js';
import { DATA_KEY_BYTES } from './cipher.js';
import { type Layout, SopsError, type Store } from './layout.js';

/** The release of SOPS whose way of writing we follow. */
const VERSION = '3.9.0';
const USUAL_SUFFIX = '_unencrypted';
const KEY_KINDS = { kms: 'AWS KMS', gcp_kms: 'GCP KMS', azure_kv: 'Azure Key Vault', hc_vault: 'Vault', pgp: 'PGP' };

/** The `sops` part of a file. */
export class Metadata {
  readonly offset: number;
  readonly #fields: ReadonlyMap<string, string>;

  constructor({ metadata }: Layout) {
    this.offset = metadata[0]?.start ?? 0;
    // The first document's copy counts.
    this.#fields = new Map(metadata.toReversed().map(({ key, value }) => [key, value.text]));
  }

  get(key: string): string {
    return this.#fields.get(key) ?? '';
  }

  get isPresent(): boolean {
    return this.get('mac').startsWith('ENC[');
  }

  get isMacOnlyEncrypted(): boolean {
    return this.get('mac_only_encrypted') === 'true';
  }

  /** What the MAC is bound to: the time as Go prints it. */
  get lastModified(): string {
    return this.get('lastmodified')
      .replace(/\.\d+/, '')
      .replace(/[-+]00:00$/, 'Z');
  }

  /** Which paths are encrypted. Undefined where comments decide that. */
  rule(): ((path: readonly string[]) => boolean) | undefined {
    if (this.get('encrypted_comment_regex') || this.get('unencrypted_comment_regex')) return undefined;
    const kind = ['encrypted_regex', 'unencrypted_regex', 'encrypted_suffix'].find((key) => this.get(key));
    const suffix = this.get(kind ?? 'unencrypted_suffix') || USUAL_SUFFIX;
    const picks = kind?.endsWith('regex') ? this.#matcher(kind) : (key: string): boolean => key.endsWith(suffix);
    return (path) => path.some(picks) === (kind?.startsWith('encrypted') ?? false);
  }

  async dataKey(identities: readonly string[]): Promise<Uint8Array> {
    const keys = [...this.#fields.keys()].sort();
    const wrapped = keys.filter((key) => /^age\.\d+\.enc$/.test(key));
    // Loaded when first needed, as most servers and parser threads never do.
    const { armor, Decrypter } = await import('age-encryption');
    const decrypter = new Decrypter();
    for (const identity of identities) decrypter.addIdentity(identity);
    for (const key of wrapped) {
      const open = async (): Promise<Uint8Array> => decrypter.decrypt(armor.decode(this.get(key)));
      const dataKey = await open().catch(() => undefined);
      if (dataKey?.length === DATA_KEY_BYTES) return dataKey;
    }
    const has = (kind: string): boolean => keys.some((key) => key.startsWith(`${kind}.`));
    const others = Object.entries(KEY_KINDS).flatMap(([kind, name]) => (has(kind) ? [name] : []));
    const recipients = wrapped.slice(0, 5).map((key) => quote(this.get(key.replace(/enc$/, 'recipient'))));
    const reasons = [
      wrapped.length > 0 && `No age key that was given fits this file, which is for ${recipients.join(', ')}.`,
      has('key_groups') && 'This file uses key groups, which mollydb does not open.',
      others.length > 0 && `This file has keys only of ${others.join(' and ')}, and mollydb opens only age.`,
    ];
    const why = reasons.find(Boolean) || 'This file names no key.';
    throw new SopsError(`${why} Add the server's age recipient with "sops updatekeys".`, this.offset);
  }

  #matcher(key: string): (text: string) => boolean {
    try {
      const expression = RE2JS.compile(this.get(key));
      return (text) => expression.matcher(text).find();
    } catch {
      throw new SopsError(`The ${key} is not a valid regular expression.`, this.offset);
    }
  }
}

/** For a new file, which is yet to be sealed. */
export async function printMetadata(
  store: Store,
  dataKey: Uint8Array,
  recipients: readonly string[],
  encryptedRegex: string | undefined,
): Promise<string> {
  const { armor, Encrypter } = await import('age-encryption');
  const age: Record<string, string>[] = [];
  for (const recipient of new Set(recipients)) {
    const encrypter = new Encrypter();
    try {
      encrypter.addRecipient(recipient);
    } catch {
      // It is not quoted, as an identity may have been given by mistake.
      throw new SopsError('A recipient is an age public key, as "age-keygen -y" prints it: age1…');
    }
    age.push({ recipient, enc: armor.encode(await encrypter.encrypt(dataKey)) });
  }
  const rule = { [encryptedRegex ? 'encrypted_regex' : 'unencrypted_suffix']: encryptedRegex || USUAL_SUFFIX };
  return store.printMetadata(age, { lastmodified: '2000-01-01T00:00:00Z', mac: 'ENC[]', ...rule, version: VERSION });
}
