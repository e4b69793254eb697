import { BlockList, isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import { MpiError, show } from '../../../framework/base/errors.js';
import type { SocketAddress } from './socket.js';

/** One address of a network interface of this node. */
export interface InterfaceAddress {
  readonly name: string;
  readonly host: string;
  /** Such as `10.1.0.7/16`. */
  readonly subnet: string;
  readonly isLoopback: boolean;
}

function familyOf(host: string): 'ipv4' | 'ipv6' {
  return isIP(host) === 6 ? 'ipv6' : 'ipv4';
}

function isInSubnet(host: string, subnet: string): boolean {
  const [base, bits] = subnet.split('/');
  const list = new BlockList();
  list.addSubnet(base, Number(bits), familyOf(base));
  return list.check(host, familyOf(host));
}

/** Those that are up, IPv4 first. A link-local address would need the peer's interface too. */
function readInterfaces(): InterfaceAddress[] {
  return Object.entries(networkInterfaces())
    .flatMap(([name, addresses = []]) =>
      addresses
        .filter(({ scopeid, cidr }) => !scopeid && cidr !== null)
        .map(({ address, cidr, internal }) => ({
          name,
          host: address,
          subnet: cidr!,
          isLoopback: internal,
        })),
    )
    .sort((a, b) => isIP(a.host) - isIP(b.host));
}

function parseList(parameter: string, text: string): string[] {
  const items = text.split(',').flatMap((item) => item.trim() || []);
  for (const item of items) {
    const [, base = '', bits] = /^(.*)\/(\d+)$/.exec(item) ?? [];
    const isSubnet = isIP(base) !== 0 && Number(bits) <= (isIP(base) === 4 ? 32 : 128);
    if (isSubnet || (!item.includes('/') && isIP(item) === 0)) continue;
    throw new MpiError('ERR_CONFIG', {
      problem: `${parameter} has ${show(item)}, which is neither an interface nor a subnet`,
      remedy: 'Give a list such as eth0,10.1.0.0/16.',
    });
  }
  return items;
}

/** The parameters `<prefix>_if_include` and `<prefix>_if_exclude`. Building it checks them. */
export class InterfaceChoice {
  private readonly included: string[];
  private readonly excluded: string[];

  constructor(
    private readonly prefix: string,
    params: { readonly if_include: string; readonly if_exclude: string },
  ) {
    this.included = parseList(`${prefix}_if_include`, params.if_include);
    this.excluded = parseList(`${prefix}_if_exclude`, params.if_exclude);
    if (this.included.length === 0 || this.excluded.length === 0) return;
    const problem = `${prefix}_if_include and ${prefix}_if_exclude are both set`;
    throw new MpiError('ERR_CONFIG', { problem, remedy: 'Keep one of them.' });
  }

  /** At least one address. Loopback is among them only if it is included. */
  addresses(all: readonly InterfaceAddress[] = readInterfaces()): InterfaceAddress[] {
    const { included, excluded, prefix } = this;
    const isIn = (list: string[], { name, host }: InterfaceAddress): boolean =>
      list.some((item) => (item.includes('/') ? isInSubnet(host, item) : item === name));
    const chosen = all.filter((address) =>
      included.length > 0
        ? isIn(included, address)
        : !address.isLoopback && !isIn(excluded, address),
    );
    if (chosen.length > 0) return chosen;
    const found = all.map(({ name, subnet }) => `${name} (${subnet})`).join(', ');
    throw new MpiError('ERR_CONFIG', {
      problem: `no network interface is left to reach other nodes; this node has ${found || 'none'}`,
      remedy: `Check ${prefix}_if_include and ${prefix}_if_exclude.`,
    });
  }
}

/**
 * A peer's addresses in the order in which to try them: those on a subnet of ours, then routed ones.
 * One that this node has too, as with a container bridge, leads back here and comes last.
 */
export function nearestFirst(
  theirs: readonly SocketAddress[],
  ours: readonly InterfaceAddress[],
): SocketAddress[] {
  const distance = ({ host }: SocketAddress): number => {
    if (ours.some((address) => address.host === host)) return 2;
    return ours.some(({ subnet }) => isInSubnet(host, subnet)) ? 0 : 1;
  };
  return [...theirs].sort((a, b) => distance(a) - distance(b));
}
