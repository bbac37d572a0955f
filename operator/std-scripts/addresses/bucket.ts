import type { IncomingMessage } from "node:http";
import { AwsV4Signer } from "aws4fetch";
import { awsDomain, keySource, setting } from "./aws-keys.ts";
import { fail, isOk, type Request, reject, retrying, send, textOf } from "./requests.ts";
import { errorCode } from "./xml.ts";

const REGION = /^[a-z0-9-]{1,40}$/i;
const BUCKET = /^[a-z0-9][\w.-]{1,253}[a-z0-9]$/i;
/** A name with a dot or a capital cannot be part of a host that AWS's certificate covers. */
const FITS_HOST = /^[a-z0-9-]{3,63}$/;

export interface S3Request extends Request {
  query?: Record<string, string>;
  /** Gives a 404 for the object back, rather than failing. */
  mayBeMissing?: boolean;
}

const encoded = (text: string): string =>
  encodeURIComponent(text).replace(/[!'()*]/g, (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`);

/** As for the `aws` command, all that follows the bucket is the key, with no escapes. */
export function parseS3(address: string): { bucket: Bucket; key: string } {
  const [, name = "", key = ""] = /^s3:\/\/([^/]*)\/?(.*)$/s.exec(address) ?? [];
  if (!BUCKET.test(name)) fail("an s3:// address must begin with a bucket's name, as in s3://orders/2026/01.csv");
  return { bucket: new Bucket(name), key };
}

export class Bucket {
  readonly name: string;
  readonly #endpoint = setting("AWS_ENDPOINT_URL_S3") ?? setting("AWS_ENDPOINT_URL");
  #region = setting("AWS_REGION") ?? setting("AWS_DEFAULT_REGION") ?? "us-east-1";
  readonly #keys = keySource(this.#region);
  readonly #signingKeys = new Map<string, ArrayBuffer>();

  constructor(name: string) {
    this.name = name;
    if (!REGION.test(this.#region)) fail("AWS_REGION is not a region's name, such as eu-west-1");
    if (this.#endpoint && !(/^https?:\/\/[^@?#]+$/.test(this.#endpoint) && URL.canParse(this.#endpoint)))
      fail("AWS_ENDPOINT_URL must be an address such as https://s3.example.com");
  }

  addressOf(key: string): string {
    return `s3://${this.name}/${key}`;
  }

  urlOf(key: string, query: Record<string, string> = {}): URL {
    // A URL would drop these parts, and so name another object.
    if (key.split("/").some((part) => part === "." || part === ".."))
      fail(`${this.addressOf(key)} has . or .. as a part of its key`, "FileUnsafe");
    const aws = `s3.${this.#region}.${awsDomain(this.#region)}`;
    const inHost = !this.#endpoint && FITS_HOST.test(this.name);
    const base = inHost
      ? `https://${this.name}.${aws}/`
      : `${this.#endpoint?.replace(/\/+$/, "") ?? `https://${aws}`}/${this.name}${key && "/"}`;
    const search = Object.entries(query).map((pair) => pair.map(encoded).join("="));
    return new URL(`${base}${key.split("/").map(encoded).join("/")}${search.length > 0 ? "?" : ""}${search.join("&")}`);
  }

  /** One try, which throws unless it succeeds. */
  async send(what: string, key: string, request: S3Request, mayMove = true): Promise<IncomingMessage> {
    const [url, keys, region] = [this.urlOf(key, request.query), await this.#keys(), this.#region];
    const { method, headers } = request;
    const signing = { method, headers, url: url.href, service: "s3", region, cache: this.#signingKeys };
    const signed = keys ? Object.fromEntries((await new AwsV4Signer({ ...signing, ...keys }).sign()).headers) : headers;
    const response = await send(url, { ...request, headers: signed });
    if (isOk(response)) return response;
    const code = errorCode(await textOf(response));
    if (request.mayBeMissing && response.statusCode === 404 && code !== "NoSuchBucket") return response;
    const home = String(response.headers["x-amz-bucket-region"] ?? region);
    if (mayMove && home !== region && REGION.test(home)) {
      this.#region = home;
      return this.send(what, key, request, false);
    }
    reject(keys ? what : `${what} with no keys`, response, code);
  }

  /** Gives the answer's text. S3 may report an error after it has sent the status 200. */
  ask(what: string, key: string, request: S3Request): Promise<{ text: string; etag: string }> {
    return retrying(what, async () => {
      const response = await this.send(what, key, request);
      const text = await textOf(response);
      if (/<Error[ >]/.test(text)) throw new Error(errorCode(text));
      return { text, etag: response.headers.etag ?? "" };
    });
  }
}
