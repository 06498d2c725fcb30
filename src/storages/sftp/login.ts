import { createPrivateKey, type KeyObject } from 'node:crypto';
import type { AnyAuthMethod, KeyboardInteractiveAuthMethod } from 'ssh2';
import type { SshLogin } from '../remote/ssh-login.js';

export function waysToLogIn({ user: username, password, keys, agent }: SshLogin): AnyAuthMethod[] {
  return [
    { type: 'none', username },
    ...(password ? [{ type: 'password', username, password } as const] : []),
    ...(agent ? [{ type: 'agent', username, agent } as const] : []),
    ...keys.map((key) => ({ type: 'publickey', username, key: withoutPkcs8(key) }) as const),
    ...(password ? [{ type: 'keyboard-interactive', username, prompt: answerWith(password) } as const] : []),
  ];
}

/** The password answers the first hidden question only. A second one asks for something else, such as a code. */
function answerWith(password: string): KeyboardInteractiveAuthMethod['prompt'] {
  const unsaid = [password];
  return (_name, _instructions, _language, questions, finish) =>
    finish(questions.map(({ echo }) => (echo ? '' : (unsaid.pop() ?? ''))));
}

/** Spells a PKCS#8 key, which ssh2 can't read, in a way that it can. */
function withoutPkcs8(text: string): string {
  if (!text.includes('-----BEGIN PRIVATE KEY-----')) return text;
  try {
    const key = createPrivateKey(text);
    if (key.asymmetricKeyType === 'ed25519') return asOpenSsh(key);
    return String(key.export({ format: 'pem', type: key.asymmetricKeyType === 'ec' ? 'sec1' : 'pkcs1' }));
  } catch {
    // ssh2 passes over a key that it can't read, and tries the next.
    return text;
  }
}

/** Ed25519 has no older PEM form, so it takes the one of OpenSSH's PROTOCOL.key. */
function asOpenSsh(key: KeyObject): string {
  const { d = '', x = '' } = key.export({ format: 'jwk' });
  const [seed, point] = [Buffer.from(d, 'base64url'), Buffer.from(x, 'base64url')];
  const number = (value: number): Buffer => Buffer.from(value.toString(16).padStart(8, '0'), 'hex');
  const strings = (...parts: (string | Buffer)[]): Buffer =>
    Buffer.concat(parts.flatMap((part) => [number(part.length), Buffer.from(part)]));
  const open = strings('ssh-ed25519', point);
  const padding = Buffer.of(1, 2, 3, 4, 5);
  const secret = Buffer.concat([number(0), number(0), open, strings(Buffer.concat([seed, point]), ''), padding]);
  const whole = [Buffer.from('openssh-key-v1\0'), strings('none', 'none', ''), number(1), strings(open, secret)];
  const label = 'OPENSSH PRIVATE KEY';
  return `-----BEGIN ${label}-----\n${Buffer.concat(whole).toString('base64')}\n-----END ${label}-----\n`;
}
