import { createHmac } from 'node:crypto';
import type { Member } from '../../cluster/member.js';
import { MollyError } from '../../model/errors.js';
import { decode } from '../../model/path.js';
import { isSameSecret } from '../access/tokens.js';
import { type OpenExchange, type Route, sendText } from '../route.js';

const PREFIX = '/refresh/';

function isFromForge({ request: { headers }, body }: OpenExchange, secret: string): boolean {
  // Bitbucket signs with SHA-256 in the header where GitHub has its SHA-1, which is not taken.
  const signature = headers['x-hub-signature-256'] ?? headers['x-hub-signature'];
  const token = headers['x-gitlab-token'];
  if (typeof signature === 'string')
    return isSameSecret(signature, `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`);
  return typeof token === 'string' && isSameSecret(token, secret);
}

/** A forge's push webhook. It proves itself by the shared secret, and can do no more than have a storage read. */
export function pushRoute(member: Member, secret: string | undefined): Route {
  return {
    name: 'refresh',
    methods: ['POST'],
    open: true,
    matches: (path) => path.startsWith(PREFIX),
    async handle(exchange) {
      if (!secret) throw new MollyError('NOT_FOUND', 'Push webhooks are off. Start the server with --webhook-secret.');
      if (!isFromForge(exchange, secret)) {
        throw new MollyError(
          'UNAUTHENTICATED',
          'X-Hub-Signature-256, X-Hub-Signature or X-Gitlab-Token is missing, or does not match --webhook-secret.',
        );
      }
      await member.call('rescan', { name: decode(exchange.path.slice(PREFIX.length)) });
      sendText(exchange.response, 202, 'text/plain', 'accepted\n');
    },
  };
}
