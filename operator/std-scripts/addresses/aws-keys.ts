import { readFileSync } from "node:fs";
import { secretKey } from "../authorization.ts";
import { fail, isOk, type Request, reject, retrying, send, textOf } from "./requests.ts";
import { errorCode, textIn } from "./xml.ts";

export interface Keys {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
  expiresAt?: number;
}

const RENEW_BEFORE_MS = 5 * 60_000;

/** A key of the Secret, or else the pod's variable of that name. */
export const setting = (name: string): string | undefined => secretKey(name) || process.env[name] || undefined;

export const awsDomain = (region: string): string => (region.startsWith("cn-") ? "amazonaws.com.cn" : "amazonaws.com");

function writtenKeys(read: (name: string) => string | undefined): Keys | undefined {
  const [accessKeyId, secretAccessKey] = [read("AWS_ACCESS_KEY_ID"), read("AWS_SECRET_ACCESS_KEY")];
  if (!accessKeyId && !secretAccessKey) return undefined;
  if (!accessKeyId || !secretAccessKey) fail("S3 needs both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY");
  const sessionToken = read("AWS_SESSION_TOKEN") || undefined;
  // A header's error would quote its value.
  if (/[^!-~]/.test(accessKeyId + (sessionToken ?? "")))
    fail("AWS_ACCESS_KEY_ID or AWS_SESSION_TOKEN has a space, or a character that no key has");
  return { accessKeyId, secretAccessKey, sessionToken };
}

function ask(what: string, address: string, request: () => Request): Promise<string> {
  return retrying(what, async () => {
    const response = await send(new URL(address), request());
    const text = await textOf(response);
    return isOk(response) ? text : reject(what, response, errorCode(text));
  });
}

function temporaryKeys(what: string, field: (name: string) => string | undefined, token: string): Keys {
  const [accessKeyId, secretAccessKey] = [field("AccessKeyId"), field("SecretAccessKey")];
  if (!accessKeyId || !secretAccessKey) fail(`${what} gave no keys`);
  return { accessKeyId, secretAccessKey, sessionToken: field(token), expiresAt: Date.parse(field("Expiration") ?? "") };
}

/** IAM roles for service accounts: STS trades the account's token for keys. */
async function keysOfRole(role: string, tokenFile: string, region: string): Promise<Keys> {
  const what = `taking the role ${role}`;
  const address = setting("AWS_ENDPOINT_URL_STS") ?? `https://sts.${region}.${awsDomain(region)}/`;
  const answer = await ask(what, address, () => ({
    method: "POST",
    headers: { "content-type": "application/x-www-form-urlencoded" },
    body: new URLSearchParams({
      Action: "AssumeRoleWithWebIdentity",
      Version: "2011-06-15",
      RoleArn: role,
      RoleSessionName: process.env.AWS_ROLE_SESSION_NAME ?? "baton",
      WebIdentityToken: readFileSync(tokenFile, "utf8").trim(),
    }).toString(),
  }));
  return temporaryKeys(what, (name) => textIn(answer, name), "SessionToken");
}

/** EKS Pod Identity: an agent on the node does the same. */
async function keysOfAgent(address: string, tokenFile: string): Promise<Keys> {
  const what = "asking the Pod Identity agent for keys";
  const request = (): Request => ({
    method: "GET",
    headers: { authorization: readFileSync(tokenFile, "utf8").trim() },
  });
  const answer = JSON.parse(await ask(what, address, request));
  return temporaryKeys(what, (name) => answer[name], "Token");
}

/** The node's own role is never asked for, since it is not the author's to use. With no keys, requests are anonymous. */
async function findKeys(region: string): Promise<Keys | undefined> {
  const { env } = process;
  const written = writtenKeys(secretKey) ?? writtenKeys((name) => env[name]);
  if (written) return written;
  if (env.AWS_ROLE_ARN && env.AWS_WEB_IDENTITY_TOKEN_FILE)
    return keysOfRole(env.AWS_ROLE_ARN, env.AWS_WEB_IDENTITY_TOKEN_FILE, region);
  if (env.AWS_CONTAINER_CREDENTIALS_FULL_URI && env.AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE)
    return keysOfAgent(env.AWS_CONTAINER_CREDENTIALS_FULL_URI, env.AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE);
  return undefined;
}

/** Gives keys that are good for some minutes yet. */
export function keySource(region: string): () => Promise<Keys | undefined> {
  let latest: Promise<Keys | undefined> = Promise.resolve(undefined);
  return () => {
    latest = latest.then((keys) =>
      !keys || Date.now() > (keys.expiresAt ?? Infinity) - RENEW_BEFORE_MS ? findKeys(region) : keys,
    );
    return latest;
  };
}
