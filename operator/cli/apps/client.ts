import { InputError } from "../exit.ts";

const TIMEOUT_MS = 300_000;
/** The statuses that blame what was sent. */
const INVALID = [400, 413, 422];

/** The account that `OS_STORAGE_URL` and `OS_AUTH_TOKEN` lead to. */
export class GatewayClient {
  readonly url: string;
  readonly #token = process.env.OS_AUTH_TOKEN?.trim();

  constructor() {
    this.url = (process.env.OS_STORAGE_URL ?? "").replace(/\/+$/, "");
    if (!/^https?:\/\/[^?#@]+\/v1\/[^/?#]+$/.test(this.url) || !URL.canParse(this.url)) {
      throw new InputError("set OS_STORAGE_URL to the account's URL, such as http://127.0.0.1:8082/v1/local");
    }
    if (/[^!-~]/.test(this.#token ?? "")) throw new InputError("OS_AUTH_TOKEN holds characters that no token has");
  }

  urlOf(...names: string[]): string {
    const odd = names.find((name) => /^\.{0,2}$|\//.test(name));
    if (odd !== undefined) throw new InputError(`"${odd}" cannot be the name of a container or a bundle`);
    return [this.url, ...names.map(encodeURIComponent)].join("/");
  }

  async send(method: string, url: string, headers: Record<string, string> = {}, body?: Buffer): Promise<Response> {
    // fetch sends a header's characters as Latin-1 bytes.
    const sent = Object.entries(headers).map(([name, value]) => [name, Buffer.from(value).toString("latin1")]);
    try {
      return await fetch(url, {
        method,
        headers: { ...Object.fromEntries(sent), ...(this.#token && { "x-auth-token": this.#token }) },
        body,
        // A redirect is an app's answer, and following it would hand the token to its target.
        redirect: "manual",
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
    } catch (error) {
      const { cause = error } = error as Error;
      throw new Error(`cannot reach the gateway at ${this.url}: ${(cause as Error).message}`);
    }
  }

  /** As `send`, but anything other than success throws. */
  async require(...request: Parameters<GatewayClient["send"]>): Promise<Response> {
    const response = await this.send(...request);
    if (!response.ok) throw await failureForProblems(response);
    return response;
  }
}

export async function failureForProblems(response: Response): Promise<Error> {
  const message = `the gateway answered ${response.status}: ${(await response.text()).trim().slice(0, 2000)}`;
  return INVALID.includes(response.status) ? new InputError(message) : new Error(message);
}
