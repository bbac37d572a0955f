import { secretKey } from "../authorization.ts";
import { fail } from "./requests.ts";

export interface Credentials {
  auth_secret?: string | null;
}

const KEYS = ["AWS_ACCESS_KEY_ID", "AWS_ENDPOINT_URL", "AWS_REGION", "token", "username"];

/** A misspelt key would otherwise lead to a request with no credentials, and a refusal that explains nothing. */
export function checkSecret({ auth_secret }: Credentials): void {
  if (auth_secret && !KEYS.some(secretKey)) fail(`Secret ${auth_secret} has none of the keys ${KEYS.join(", ")}`);
}
