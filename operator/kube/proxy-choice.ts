import { BlockList, isIP } from "node:net";
import { domainToASCII } from "node:url";

const SCHEMES = ["http:", "https:", "socks5:", "socks5h:", "socks:", "socks4:", "socks4a:"];
const LOOPBACK = ["127.0.0.0/8", "::1"];

/** A URL's host as sockets take it: an IPv6 address has no brackets. */
export const hostOf = ({ hostname }: URL): string => hostname.replace(/^\[|\]$/g, "");

const familyOf = (address: string): "ipv4" | "ipv6" => (isIP(address) === 6 ? "ipv6" : "ipv4");

/** `place` names where the text came from. The error never quotes the text, which may hold a password. */
export function parseProxy(text: string, place: string): URL {
  const proxy = URL.parse(text.includes("://") ? text : `http://${text}`);
  if (proxy?.hostname && SCHEMES.includes(proxy.protocol)) return proxy;
  throw new Error(`${place} must be HOST:PORT, or an http, https or socks5 URL`);
}

function isInRange(host: string, range: string): boolean {
  const [address = "", bits] = range.split("/");
  const allBits = isIP(address) === 6 ? 128 : 32;
  if (!isIP(address) || !/^\d+$/.test(bits ?? "0") || Number(bits) > allBits) return false;
  const list = new BlockList();
  list.addSubnet(address, Number(bits ?? allBits), familyOf(address));
  return list.check(host, familyOf(host));
}

/** `example.com` covers itself and its subdomains. `.example.com` and `*.example.com` cover only the subdomains. */
function isInDomain(host: string, pattern: string): boolean {
  const domain = domainToASCII(pattern.replace(/^\*?\./, ""));
  return domain !== "" && (host.endsWith(`.${domain}`) || (host === domain && !/^\*?\./.test(pattern)));
}

function isExempt(url: URL, entry: string): boolean {
  if (entry === "*") return true;
  const [, bracketed, plain, port] = /^(?:\[(.+)\]|([^:]+)):(\d*)$/.exec(entry) ?? [];
  if (port && port !== (url.port || (url.protocol === "https:" ? "443" : "80"))) return false;
  const host = hostOf(url);
  return (isIP(host) ? isInRange : isInDomain)(host, bracketed ?? plain ?? entry);
}

/** The proxy that Go's HTTP client, and so kubectl, would use for a URL. Node reads the same variables differently. */
export function proxyFromEnvironment(url: URL, env: NodeJS.ProcessEnv): URL | undefined {
  const read = (name: string): string => env[name] || env[name.toLowerCase()] || "";
  const variable = url.protocol === "https:" ? "HTTPS_PROXY" : "HTTP_PROXY";
  const exempt = [...LOOPBACK, ...read("NO_PROXY").split(",")];
  if (!read(variable) || url.hostname === "localhost") return undefined;
  return exempt.some((entry) => isExempt(url, entry.trim())) ? undefined : parseProxy(read(variable), variable);
}
