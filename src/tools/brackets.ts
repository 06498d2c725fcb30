import { isIP } from 'node:net';

/** A host as a URL spells it, where an IPv6 address stands in brackets. */
export const withBrackets = (host: string): string => (isIP(host) === 6 ? `[${host}]` : host);

export const withoutBrackets = (host: string): string => host.replace(/^\[(.*)\]$/, '$1');
