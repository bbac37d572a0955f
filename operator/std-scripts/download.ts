import { mkdtempSync } from "node:fs";
import { fromS3 } from "./addresses/from-s3.ts";
import { fromHttps } from "./addresses/https.ts";
import { eachOf } from "./addresses/requests.ts";
import { type Credentials, checkSecret } from "./addresses/secret.ts";

/** `download` has `url`. The service that fetches a param has `addresses`: one, or a list that may also hold handles. */
interface Arguments extends Credentials {
  url?: string;
  addresses?: string | unknown[];
}

const AT_ONCE = 4;

export default async function download(args: Arguments): Promise<object> {
  checkSecret(args);
  const fetch = (address: string): Promise<string> => {
    const folder = mkdtempSync(`${process.env.BATON_FILES}/`);
    return address.startsWith("s3://") ? fromS3(address, folder) : fromHttps(address, folder, args);
  };
  const { url = "", addresses } = args;
  if (addresses === undefined) return { downloaded: await fetch(url) };
  if (!Array.isArray(addresses)) return { file: await fetch(addresses) };
  return { files: await eachOf(addresses, AT_ONCE, async (item) => (typeof item === "string" ? fetch(item) : item)) };
}
