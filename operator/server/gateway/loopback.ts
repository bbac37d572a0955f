import type { IncomingMessage } from "node:http";
import { JobError } from "../../jobs/errors.ts";
import { tokenOf } from "./callers.ts";
import { headerOf } from "./exchange.ts";

/** The local gateway checks no token, so it must not act for a web page that the author happens to have open. */
export function refuseOtherSites(message: IncomingMessage, toAnApp: boolean): void {
  const { host = "", origin } = message.headers;
  // A name that someone else controls can be made to point at this machine.
  if (!/^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/i.test(host)) {
    throw new JobError("Forbidden", "the local gateway answers only as 127.0.0.1 or localhost");
  }
  const site = headerOf(message, "sec-fetch-site");
  const foreign =
    (origin !== undefined && origin !== `http://${host}`) || site === "cross-site" || site === "same-site";
  const followsLink = toAnApp && message.method === "GET" && headerOf(message, "sec-fetch-dest") === "document";
  if (foreign && !followsLink) throw new JobError("Forbidden", "the local gateway does not answer other sites' pages");
  if (!toAnApp && site === "same-origin" && !tokenOf(message)) {
    throw new JobError("Forbidden", "a page needs a token for this, as it would on a cluster");
  }
}
