import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';

type Address = ipaddr.IPv4 | ipaddr.IPv6;
export type Network = [Address, number];

export interface AddressGuard {
  /** Why the IP address may not be dialled, or undefined if it may. */
  refusal(address: string, protocol: string): string | undefined;
  readonly allowsAnyNetwork: boolean;
}

export const PLAIN_HTTP_REFUSAL =
  'plain http goes only to the networks in HOOKWRIGHT_ALLOW_NETWORKS; use https';

const LOOPBACK = ['127.0.0.0/8', '::1/128'].map((cidr) => ipaddr.parseCIDR(cidr));
const GLOBAL_IPV6 = ipaddr.parseCIDR('2000::/3');
const NAT64 = ipaddr.parseCIDR('64:ff9b::/96');
/** In a public range, but it reaches the host agent of every Azure machine. */
const AZURE_HOST_AGENT = '168.63.129.16';
const MAPPED_PREFIX_BITS = 96;

/** Reads comma-separated CIDRs or addresses, `loopback`, or `none`. */
export function parseNetworks(text: string): Network[] {
  const entries = text
    .split(',')
    .map((entry) => entry.trim())
    .filter(Boolean);
  if (entries.length === 1 && entries[0]?.toLowerCase() === 'none') return [];
  return entries.flatMap((entry) => (entry.toLowerCase() === 'loopback' ? LOOPBACK : [parseNetwork(entry)]));
}

function parseNetwork(entry: string): Network {
  const [, host = '', prefix] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(entry) ?? [];
  const width = isIP(host) === 4 ? 32 : 128;
  const bits = prefix === undefined ? width : Number(prefix);
  if (!isIP(host) || bits > width) {
    throw new Error(
      `"${entry}" is not an IP address, a CIDR such as 10.0.0.0/8, "loopback", or a lone "none"`,
    );
  }
  const address = parseAddress(host);
  if (!isMapped(address) || bits < MAPPED_PREFIX_BITS) return [address, bits];
  return [address.toIPv4Address(), bits - MAPPED_PREFIX_BITS];
}

export function createAddressGuard(networks: Network[]): AddressGuard {
  return {
    allowsAnyNetwork: networks.length > 0,
    refusal(text, protocol) {
      if (!isIP(text)) return 'the host does not resolve to an IP address';
      const written = parseAddress(text.replace(/%.*/, ''));
      const address = isMapped(written) ? written.toIPv4Address() : written;
      if (networks.some((network) => contains(network, address))) return undefined;
      if (!isPublic(address)) return 'the address is not public, and not in HOOKWRIGHT_ALLOW_NETWORKS';
      return protocol === 'https:' ? undefined : PLAIN_HTTP_REFUSAL;
    },
  };
}

/** ipaddr.js reads `::a.b.c.d` as a mapped address, which the kernel does not; URL gives its hex form. */
function parseAddress(text: string): Address {
  return ipaddr.parse(isIP(text) === 4 ? text : new URL(`http://[${text}]`).hostname.slice(1, -1));
}

function isMapped(address: Address): address is ipaddr.IPv6 & { readonly mapped: true } {
  return address instanceof ipaddr.IPv6 && address.isIPv4MappedAddress();
}

function contains([base, bits]: Network, address: Address): boolean {
  return base.kind() === address.kind() && address.match(base, bits);
}

function isPublic(address: Address): boolean {
  // An IPv6-only host reaches every IPv4 subscriber through NAT64, so the inner address decides.
  if (contains(NAT64, address)) return isPublic(ipaddr.fromByteArray(address.toByteArray().slice(12)));
  if (address.range() !== 'unicast') return false;
  return address.kind() === 'ipv4' ? address.toString() !== AZURE_HOST_AGENT : contains(GLOBAL_IPV6, address);
}
