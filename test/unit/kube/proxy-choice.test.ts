import { expect, test } from "vitest";
import { proxyFromEnvironment } from "../../../operator/kube/proxy-choice.ts";

const proxyOf = (url: string, env) => proxyFromEnvironment(new URL(url), env)?.href;

test.each([
  ["corp.test", ["corp.test", "api.corp.test:6443"], ["notcorp.test", "corp.test.other"]],
  [".corp.test", ["api.corp.test"], ["corp.test"]],
  ["*.corp.test", ["a.b.corp.test"], ["corp.test"]],
  [" other.test , CORP.test:443,", ["corp.test"], ["corp.test:6443"]],
  ["bücher.test", ["api.bücher.test"], ["bucher.test"]],
  ["192.0.2.0/25,bad/99,192.0.2.0/33,192.0.2.0/", ["192.0.2.1"], ["192.0.2.129"]],
  ["192.0.2.1:6443,.2.2", ["192.0.2.1:6443"], ["192.0.2.1", "192.0.2.2"]],
  ["2001:db8::/64,2001:db8:1::1", ["[2001:db8::5]", "[2001:db8:1::1]"], ["[2001:db8:1::2]"]],
  ["[2001:db8::1]:6443", ["[2001:db8::1]:6443"], ["[2001:db8::1]"]],
  ["other.test,*", ["corp.test", "192.0.2.1"], []],
  ["", ["localhost:6443", "127.0.0.2", "[::1]"], ["corp.test", "api.localhost"]],
])("NO_PROXY=%s exempts %j and not %j", (NO_PROXY, direct, proxied) => {
  const isProxied = (host: string) => proxyOf(`https://${host}`, { NO_PROXY, HTTPS_PROXY: "proxy.test" });
  expect([...direct, ...proxied].filter(isProxied)).toEqual(proxied);
});

test("each scheme has its own variable, and capitals win unless they are empty", () => {
  const env = { HTTPS_PROXY: "upper.test:3128", https_proxy: "lower.test", HTTP_PROXY: "", http_proxy: "socks5://s" };
  expect(proxyOf("https://corp.test", env)).toBe("http://upper.test:3128/");
  expect(proxyOf("http://corp.test", env)).toBe("socks5://s");
  expect(proxyOf("https://corp.test", { HTTP_PROXY: "proxy.test", ALL_PROXY: "proxy.test" })).toBeUndefined();
});

test("a proxy that cannot be used is named by its variable, without its password", () => {
  expect(() => proxyOf("https://corp.test", { HTTPS_PROXY: "ftp://me:hunter2@proxy.test" })).toThrow(
    /^HTTPS_PROXY must be HOST:PORT, or an http, https or socks5 URL$/,
  );
});
