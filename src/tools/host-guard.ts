import { lookup } from 'node:dns/promises';
import { BlockList, isIP } from 'node:net';
import { MollyError } from '../model/errors.js';
import { compileGlob } from '../model/glob.js';
import { quote } from '../model/path.js';
import { withoutBrackets } from './brackets.js';

export type Lookup = (host: string) => Promise<readonly string[]>;

/** Decides which hosts hooks and remote storages may reach. Each method throws FORBIDDEN. */
export interface HostGuard {
  /** Refuses what can be refused without a look-up. */
  check(host: string): void;
  /** The addresses that may be dialled for a host. Dial these, never the name: it could resolve anew. */
  resolve(host: string): Promise<string[]>;
  /** What a proxy may be asked for: the name if `--allow-host` lists it, and else the checked addresses. */
  forProxy(host: string): Promise<string[]>;
}

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');
const bare = (host: string): string => withoutBrackets(host).toLowerCase();

// A BlockList also matches IPv4 addresses in their IPv6-mapped spelling.
const LINK_LOCAL = new BlockList();
LINK_LOCAL.addSubnet('169.254.0.0', 16, 'ipv4');
LINK_LOCAL.addSubnet('fe80::', 10, 'ipv6');
LINK_LOCAL.addSubnet('64:ff9b::a9fe:0', 112, 'ipv6');

const systemLookup: Lookup = async (host) => (await lookup(host, { all: true })).map(({ address }) => address);

/** `allowed` holds names, name globs, addresses and CIDR ranges. When it is empty, all but link-local is allowed. */
export function createHostGuard(allowed: readonly string[], find: Lookup = systemLookup): HostGuard {
  const ranges = new BlockList();
  const names = allowed.map(bare).flatMap((entry) => {
    const [address = '', bits] = entry.split('/');
    if (!isIP(address) && /^[\w*.-]+$/.test(entry)) return [compileGlob(entry, '.')];
    const widest = isIP(address) === 6 ? 128 : 32;
    if (!isIP(address) || (bits !== undefined && !(/^\d+$/.test(bits) && Number(bits) <= widest))) {
      throw new MollyError('BAD_INPUT', `--allow-host takes a name, an address or a CIDR range, not ${quote(entry)}.`);
    }
    ranges.addSubnet(address, Number(bits ?? widest), familyOf(address));
    return [];
  });
  const isNamed = (host: string): boolean => allowed.length === 0 || (!isIP(host) && names.some((is) => is(host)));
  const unlisted = (host: string): MollyError =>
    new MollyError('FORBIDDEN', `The host ${host} is not allowed. Start the server with --allow-host ${host}.`);

  function refusal(host: string, address: string): MollyError | undefined {
    if (LINK_LOCAL.check(address.replace(/%.*/, ''), familyOf(address))) {
      return new MollyError('FORBIDDEN', `The host ${host} is link-local, and is never dialled.`);
    }
    return isNamed(host) || ranges.check(address, familyOf(address)) ? undefined : unlisted(host);
  }

  function check(given: string): void {
    const host = bare(given);
    if (!isIP(host) && !isNamed(host) && ranges.rules.length === 0) throw unlisted(host);
    const refused = isIP(host) ? refusal(host, host) : undefined;
    if (refused) throw refused;
  }

  async function resolve(given: string): Promise<string[]> {
    check(given);
    const host = bare(given);
    const addresses = isIP(host) ? [host] : await find(host);
    const permitted = addresses.filter((address) => !refusal(host, address));
    if (permitted.length > 0) return permitted;
    throw (addresses[0] && refusal(host, addresses[0])) || unlisted(host);
  }

  async function forProxy(given: string): Promise<string[]> {
    const host = bare(given);
    const isListed = allowed.length > 0 && isNamed(host);
    try {
      const addresses = await resolve(host);
      return isListed ? [host] : addresses;
    } catch (error) {
      if (error instanceof MollyError) throw error;
      // Behind a proxy, outside names often resolve only there.
      if (isListed) return [host];
      const advice = `To leave the look-up to the proxy, start the server with --allow-host ${host}.`;
      throw new MollyError('UNAVAILABLE', `The name ${host} does not resolve here. ${advice}`);
    }
  }

  return { check, resolve, forProxy };
}
