import { refuse } from "./refuse.ts";

/** A Secret that was made from a file, or by `echo`, ends in a newline. */
export const secretKey = (key: string): string | undefined => process.env[`AUTH_${key}`]?.replace(/[\r\n]+$/, "");

/** The header that a Secret's keys make. With `header`, that one has the token alone. */
export function authorization(secret: string, header?: string | null): [header: string, value: string] {
  const [token, username, password] = ["token", "username", "password"].map(secretKey);
  if (token) return header ? [header, token] : ["authorization", `Bearer ${token}`];
  if (header || username === undefined || password === undefined)
    refuse(`Secret ${secret} has no key "token"${header ? "" : ', nor both "username" and "password"'}`);
  return ["authorization", `Basic ${Buffer.from(`${username}:${password}`).toString("base64")}`];
}
