import { isUtf8 } from "node:buffer";
import { sha256 } from "../../api/names.ts";
import { type Environment, variableName } from "../../jobs/environment.ts";
import { tokenOf } from "./callers.ts";
import type { Exchange } from "./exchange.ts";

// Credentials, under their usual names and those that proxies add; then what CGI keeps out of HTTP_ variables.
const WITHHELD =
  /(^|_)(AUTH|AUTHORIZATION|TOKEN|COOKIE2?|SECRET|PASSWORD|PASS|API_?KEY|JWT|OIDC|ACCESSTOKEN)(_|$)|^X_BACKEND_|^(PROXY|CONTENT_TYPE|CONTENT_LENGTH)$/;

/** The text that Python turns back into exactly these bytes, which Node has read as Latin-1. */
function forPython(latin1: string): string {
  const bytes = Buffer.from(latin1, "latin1");
  if (isUtf8(bytes)) return bytes.toString();
  return latin1.replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(0xdc00 + byte.charCodeAt(0)));
}

/** The CGI variables of a request. `app` is the container through which it reached an app. */
export function cgiEnvironment(
  { message, address, caller }: Exchange,
  { publicUrl, body, app }: { publicUrl: string; body: Buffer; app?: string },
): Environment {
  const token = tokenOf(message);
  const headers = Object.entries(message.headers)
    .map(([name, value]) => [variableName(name), [value].flat().join(", ")] as const)
    .filter(([name, value]) => !WITHHELD.test(name) && !(token && token.length >= 16 && value.includes(token)));
  const sentTo = URL.parse(`http://${message.headers.host ?? "localhost"}`)?.origin ?? "http://localhost";
  const base = new URL(publicUrl || sentTo);
  return {
    ...Object.fromEntries(headers.map(([name, value]) => [`HTTP_${name}`, forPython(value)])),
    ...(publicUrl && { HTTP_HOST: base.host }),
    GATEWAY_INTERFACE: "CGI/1.1",
    SERVER_SOFTWARE: "zerocloud",
    SERVER_NAME: base.hostname,
    SERVER_PORT: base.port || (base.protocol === "https:" ? "443" : "80"),
    SERVER_PROTOCOL: `HTTP/${message.httpVersion}`,
    REQUEST_METHOD: message.method ?? "",
    REQUEST_URI: forPython(message.url ?? ""),
    QUERY_STRING: forPython(address.query),
    PATH_INFO: `/${address.account}${address.path && `/${address.path}`}`,
    REMOTE_USER: caller?.name ?? "",
    BATON_BODY_BYTES: String(body.length),
    BATON_BODY_SHA256: sha256(body),
    ...(app !== undefined && {
      BATON_APP_URL: `${base.href.replace(/\/$/, "")}/api/${address.account}/${encodeURIComponent(app)}`,
      BATON_APP_PATH: address.path.slice(app.length) || "/",
    }),
  };
}
