import { toHttps } from "./addresses/https.ts";
import { type Credentials, checkSecret } from "./addresses/secret.ts";
import { toS3 } from "./addresses/to-s3.ts";

interface Arguments extends Credentials {
  file: string;
  destination: string;
  content_type: string;
}

export default async function upload(args: Arguments): Promise<{ address: string }> {
  checkSecret(args);
  const { file, destination, content_type: type } = args;
  const copying = destination.startsWith("s3://")
    ? toS3(file, destination, type)
    : toHttps(file, destination, type, args);
  return { address: await copying };
}
